//! A loopback proxy before DynamoDB, which records every call and can interfere with it.

use std::sync::{Arc, Mutex, OnceLock};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
pub use harness::dynamodb::{Call, signer};
use harness::dynamodb::{Contention, error};
use homerealm::local::database::Database;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::world::merged;

pub enum Interference {
    /// Sends the call on, as the hook has left it.
    None,
    /// Answers with this error body, and DynamoDB sees nothing.
    Refuse(Value),
    /// DynamoDB does the work, and the caller gets a 500.
    LoseAnswer,
    /// DynamoDB does the work, and the caller's connection breaks.
    BreakAnswer,
    /// The caller gets a 500, and DynamoDB sees nothing.
    LoseRequest,
    /// Lays these keys over a successful answer.
    Amend(Value),
    /// Sends the call on once this is true.
    Hold(watch::Receiver<bool>),
}

impl Interference {
    pub fn error(name: &str) -> Self {
        Self::Refuse(error(name))
    }
}

type Hook = Box<dyn FnMut(&mut Call) -> Interference + Send>;

#[derive(Clone)]
pub struct Proxy {
    pub url: String,
    state: Arc<Shared>,
}

struct Shared {
    database: Database,
    http: reqwest::Client,
    calls: Mutex<Vec<Call>>,
    hook: Mutex<Hook>,
    contention: OnceLock<Contention>,
}

impl Proxy {
    /// With an empty in-memory DynamoDB behind it.
    pub async fn start() -> Self {
        let state = Arc::new(Shared {
            database: Database::embedded(None).await.unwrap(),
            http: crate::http_client(),
            calls: Mutex::default(),
            hook: Mutex::new(Box::new(|_| Interference::None)),
            contention: OnceLock::new(),
        });
        let router = Router::new().fallback(relay).layer(axum::extract::DefaultBodyLimit::disable());
        Self { url: crate::serve(router.with_state(state.clone())).await, state }
    }

    /// DynamoDB itself, past the proxy.
    pub fn database_url(&self) -> &str {
        &self.state.database.endpoint
    }

    /// Calls DynamoDB itself, unrecorded.
    pub async fn bypass(&self, operation: &str, request: Value) -> Value {
        let signature = "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0";
        let call = (self.state.http.post(self.database_url()))
            .header("authorization", signature)
            .header("x-amz-date", "20260101T000000Z")
            .header("x-amz-target", format!("DynamoDB_20120810.{operation}"))
            .header("content-type", "application/x-amz-json-1.0");
        crate::Answer::to(call.body(request.to_string())).await.expect(200)
    }

    pub fn interfere(&self, hook: impl FnMut(&mut Call) -> Interference + Send + 'static) {
        *self.state.hook.lock().unwrap() = Box::new(hook);
    }

    pub fn stop_interfering(&self) {
        self.interfere(|_| Interference::None);
    }

    /// From now on calls take time, and transactions conflict.
    pub fn contend(&self) -> &Contention {
        self.state.contention.get_or_init(Contention::default)
    }

    /// The calls that `function` has made since the record was last taken. It empties the record.
    pub fn take_calls(&self, function: &str) -> Vec<Call> {
        self.take_all_calls().into_iter().filter(|call| call.function == function).collect()
    }

    pub fn take_all_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.state.calls.lock().unwrap())
    }
}

impl Shared {
    async fn forward(&self, call: &Call, mut headers: HeaderMap) -> reqwest::Result<(StatusCode, Value)> {
        headers.remove(header::CONTENT_LENGTH);
        let send = async {
            let upstream = self.http.post(&self.database.endpoint).headers(headers).body(call.request.to_string());
            let response = upstream.send().await?;
            Ok((response.status(), response.json().await.unwrap_or_default()))
        };
        match self.contention.get() {
            Some(contention) => {
                contention.pass(call, send).await.unwrap_or_else(|conflict| Ok((StatusCode::BAD_REQUEST, conflict)))
            }
            None => send.await,
        }
    }
}

async fn relay(State(state): State<Arc<Shared>>, headers: HeaderMap, body: Bytes) -> Response {
    let mut call = Call::received(&headers, &body);
    let mut interference = (state.hook.lock().unwrap())(&mut call);
    if let Interference::Hold(gate) = &mut interference {
        _ = gate.wait_for(|is_open| *is_open).await;
    }
    let mut status = StatusCode::BAD_REQUEST;
    if !matches!(interference, Interference::Refuse(_) | Interference::LoseRequest) {
        let Ok(answer) = state.forward(&call, headers).await else { return StatusCode::BAD_GATEWAY.into_response() };
        (status, call.response) = answer;
    }
    let body = match interference {
        Interference::Refuse(error) => error.to_string().into(),
        Interference::Amend(keys) if status.is_success() => merged(call.response.clone(), keys).to_string().into(),
        Interference::None | Interference::Amend(_) | Interference::Hold(_) => call.response.to_string().into(),
        Interference::LoseAnswer | Interference::LoseRequest => {
            status = StatusCode::INTERNAL_SERVER_ERROR;
            json!({"__type": "InternalServerError"}).to_string().into()
        }
        Interference::BreakAnswer => Body::from_stream(futures_util::stream::iter([Err::<Bytes, _>("broken")])),
    };
    state.calls.lock().unwrap().push(call);
    (status, [(header::CONTENT_TYPE, "application/x-amz-json-1.0")], body).into_response()
}
