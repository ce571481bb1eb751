//! Stands in for API Gateway: one address in front of every function.

use std::net::SocketAddr;

use anyhow::Result;
use axum::Router;
use axum::body::to_bytes;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use homerealm_core::{App, Error, ErrorKind};
use homerealm_web::{ClientAddress, Refusal, Reply, as_gateway_passes_on, edge, with_not_found};
use tokio::net::TcpListener;

use super::Environment;
use crate::functions::HTTP_FUNCTIONS;

/// API Gateway's own limit. The functions' is lower.
const MAX_PAYLOAD_BYTES: usize = 10 * 1024 * 1024;

pub(super) fn router(environment: &Environment, dev_routes: Router<App>, address: SocketAddr) -> Result<Router> {
    let dev_routes = dev_routes.route_layer(from_fn_with_state(address.port(), refuse_foreigners));
    // These are not in the OpenAPI document, to which the usual message points.
    let dev_routes = dev_routes.method_not_allowed_fallback(|| async {
        let message = "This local route does not take that method. Start again from the front page, at /.";
        Refusal::from(Error::new(ErrorKind::MethodNotAllowed, "method_not_allowed", message))
    });
    let mut router = edge(dev_routes, environment.app("local-stack")?).reset_fallback();
    for (position, function) in HTTP_FUNCTIONS.iter().enumerate() {
        let (routes, app) = ((function.router)(), environment.app(function.name)?);
        router = router.merge(if position == 0 {
            edge(with_not_found(routes), app)
        } else {
            edge(routes, app).reset_fallback()
        });
    }
    // A layer of `router` itself would run after the route is chosen.
    Ok(Router::new().fallback_service(router).layer(from_fn(invoke)))
}

pub(super) async fn serve(listener: TcpListener, router: Router) {
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    if let Err(error) = axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await {
        tracing::error!(%error, "the local stack stopped serving");
    }
}

/// As on Lambda, a function gets the decoded path and the whole body, and runs to its end even if the caller hangs up.
async fn invoke(ConnectInfo(peer): ConnectInfo<SocketAddr>, request: Request, next: Next) -> Response {
    let (mut parts, body) = request.into_parts();
    let Ok(body) = to_bytes(body, MAX_PAYLOAD_BYTES).await else {
        return StatusCode::PAYLOAD_TOO_LARGE.into_response();
    };
    parts.uri = as_gateway_passes_on(&parts.uri);
    parts.extensions.insert(ClientAddress(peer.ip()));
    let invocation = tokio::spawn(next.run(Request::from_parts(parts, body.into())));
    invocation.await.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// These routes take no key, so no other site may reach them through the developer's browser.
async fn refuse_foreigners(State(port): State<u16>, request: Request, next: Next) -> Reply<Response> {
    let is_own = |host: &str| {
        ["127.0.0.1", "localhost"].iter().any(|name| host == format!("{name}:{port}") || (port == 80 && host == *name))
    };
    let headers = request.headers();
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let has_own_origin = text(header::ORIGIN).is_none_or(|origin| origin.strip_prefix("http://").is_some_and(is_own));
    if !text(header::HOST).is_some_and(is_own) || !has_own_origin {
        return Err(Error::forbidden("The local stack's own routes refuse a foreign Host or Origin.").into());
    }
    Ok(next.run(request).await)
}
