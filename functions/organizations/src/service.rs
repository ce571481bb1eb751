use axum::Json;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Serialize, ToSchema)]
pub struct Health {
    status: &'static str,
}

/// Check that the API is up
///
/// It reads no data, so it says nothing of DynamoDB.
#[utoipa::path(get, path = "/health", responses((status = 200, body = Health)), security(()))]
pub async fn get_health() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Get this document
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, body = Object)), security(()))]
pub async fn get_openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], homerealm_openapi::DOCUMENT)
}
