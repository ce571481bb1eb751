//! A function's whole `main`.

use axum::Router;
use axum::http::{Uri, header};
use homerealm_core::{App, Process, settings};
use lambda_http::request::LambdaRequest;
use lambda_runtime::{LambdaEvent, service_fn};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Duration, Instant};
use tower::ServiceExt;
use tracing::Instrument;

pub use lambda_runtime::Error;

use crate::gateway::{self, RouteKey};
use crate::{edge, logging, with_not_found};

/// Lambda's init phase ends after ten seconds.
const WARM_UP_TIME_LIMIT: Duration = Duration::from_secs(3);
/// Left over for reporting back before Lambda's own timeout.
const DEADLINE_MARGIN: Duration = Duration::from_secs(5);
/// API Gateway's name for its catch-all route, and for the stage that has no prefix.
const DEFAULT: &str = "$default";

/// Answers API Gateway's events with `router`.
pub fn serve(router: Router<App>) -> Result<(), Error> {
    run(async |app| {
        let router = edge(with_not_found(router), app);
        lambda_runtime::run(service_fn(|mut event: LambdaEvent<LambdaRequest>| {
            let (uri, route) = take_target(&mut event.payload);
            drop_foreign_cookies(&mut event.payload);
            let aimed = router.clone().map_request(move |mut request: lambda_http::Request| {
                *request.uri_mut() = uri.clone();
                if let Some(route) = &route {
                    request.extensions_mut().insert(route.clone());
                }
                request
            });
            lambda_http::Adapter::from(aimed).oneshot(event)
        }))
        .await
    })
}

/// `lambda_http` would join the scheme, host, stage and decoded path, and parse them as a URL. That resolves `..`,
/// cuts at `#` and can panic, so it is left none of them.
fn take_target(event: &mut LambdaRequest) -> (Uri, Option<RouteKey>) {
    let LambdaRequest::ApiGatewayV2(request) = event else {
        return (gateway::uri("", None), None);
    };
    let context = &mut request.request_context;
    request.headers.remove(header::HOST);
    context.domain_name = None;
    let (path, query) = (request.raw_path.take().unwrap_or_default(), request.raw_query_string.take());
    // A named stage leads the path, and is no part of a route.
    let stage = context.stage.take().filter(|stage| stage != DEFAULT);
    let within_stage = stage.and_then(|stage| path.strip_prefix('/')?.strip_prefix(&stage));
    let path = within_stage.filter(|rest| rest.starts_with('/')).unwrap_or(&path);
    let route = [&request.route_key, &context.route_key].into_iter().flatten().find(|key| *key != DEFAULT);
    (gateway::uri(path, query.as_deref()), route.cloned().map(RouteKey))
}

/// `lambda_http` drops every cookie if one is not ASCII.
fn drop_foreign_cookies(event: &mut LambdaRequest) {
    if let LambdaRequest::ApiGatewayV2(request) = event
        && let Some(cookies) = &mut request.cookies
    {
        cookies.retain(|cookie| cookie.chars().all(|character| matches!(character, ' '..='~')));
    }
}

/// Answers other events with `handler`, which is told when to stop.
pub fn handle<E, R, F>(handler: impl Fn(App, E, Instant) -> F) -> Result<(), Error>
where
    E: DeserializeOwned,
    R: Serialize,
    F: Future<Output = R>,
{
    run(async |app| {
        lambda_runtime::run(service_fn(|event: LambdaEvent<E>| {
            let time_left = Duration::from_millis(event.context.deadline.saturating_sub(app.now().unsigned_abs()));
            let deadline = Instant::now() + time_left.saturating_sub(DEADLINE_MARGIN).max(time_left / 2);
            let span = tracing::error_span!("event", trace_id = event.context.request_id);
            let work = handler(app.clone(), event.payload, deadline).instrument(span);
            async { Ok::<R, Error>(work.await) }
        }))
        .await
    })
}

fn run(main: impl AsyncFnOnce(App) -> Result<(), Error>) -> Result<(), Error> {
    logging::init(tracing::Level::INFO, std::io::stdout);
    // Lambda hands an instance one event at a time.
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let app = App::from_variables(&std::env::vars().collect(), Process::default())?;
        // Init runs on a whole core, so the TLS handshake with DynamoDB is cheapest now. A failure is the first request's to report.
        let _ = tokio::time::timeout(WARM_UP_TIME_LIMIT, settings::current(&app)).await;
        main(app).await
    })
}
