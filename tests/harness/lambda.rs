//! A loopback Lambda Runtime API that runs one real binary, and the API Gateway events to send it.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, HeaderName, StatusCode, Uri, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::net::TcpListener;
use tokio::process::{Child, Command};
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinSet;

use crate::{Answer, text};

const TIMEOUT: Duration = Duration::from_secs(60);

/// One instance of a function. The process is killed when this is dropped.
pub struct Function {
    pub pid: u32,
    child: Child,
    spawned_at: Instant,
    first_answer_at: Option<Instant>,
    invocations: u64,
    events: mpsc::UnboundedSender<Invocation>,
    reports: mpsc::UnboundedReceiver<Report>,
    log: NamedTempFile,
    _server: JoinSet<()>,
}

struct Invocation {
    request_id: String,
    event: String,
}

/// What the function posted: an answer or an error.
struct Report {
    at: Instant,
    uri: Uri,
    body: Bytes,
}

struct Runtime {
    events: Mutex<mpsc::UnboundedReceiver<Invocation>>,
    reports: mpsc::UnboundedSender<Report>,
}

impl Function {
    /// Returns as soon as the process is spawned. It gets `environment`, Lambda's own variables and nothing else.
    pub async fn start(binary: &Path, environment: &BTreeMap<String, String>) -> Self {
        let ((events, queued), (reported, reports)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let router = Router::new()
            .route("/2018-06-01/runtime/invocation/next", get(next_event))
            .route("/2018-06-01/runtime/{*report}", post(take_report))
            .layer(DefaultBodyLimit::disable())
            .with_state(Arc::new(Runtime { events: Mutex::new(queued), reports: reported }));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let mut server = JoinSet::new();
        let listener = listener.tap_io(|stream| stream.set_nodelay(true).unwrap());
        server.spawn(async { axum::serve(listener, router).await.unwrap() });

        let log = NamedTempFile::new().unwrap();
        let mut command = Command::new(binary);
        command
            .env_clear()
            .env("AWS_LAMBDA_RUNTIME_API", address.to_string())
            .env("AWS_LAMBDA_FUNCTION_NAME", binary.file_name().unwrap())
            .env("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256")
            .env("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST")
            .envs(environment)
            .stdin(Stdio::null())
            .stdout(log.as_file().try_clone().unwrap())
            .stderr(log.as_file().try_clone().unwrap())
            .kill_on_drop(true);
        let spawned_at = Instant::now();
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot start {}: {error}", binary.display()));
        let pid = child.id().unwrap();
        Self { pid, child, spawned_at, first_answer_at: None, invocations: 0, events, reports, log, _server: server }
    }

    /// The function's answer to `event`. Panics, with its log, if it reports an error, exits or times out.
    pub async fn invoke(&mut self, event: &Value) -> Value {
        self.invocations += 1;
        let request_id = self.request_id();
        let answer_path = format!("/invocation/{request_id}/response");
        _ = self.events.send(Invocation { request_id, event: event.to_string() });
        let problem = tokio::select! {
            biased;
            Some(report) = self.reports.recv() => {
                if report.uri.path().ends_with(&answer_path) {
                    self.first_answer_at.get_or_insert(report.at);
                    return serde_json::from_slice(&report.body).unwrap();
                }
                format!("posted to {}: {}", report.uri, String::from_utf8_lossy(&report.body))
            }
            status = self.child.wait() => format!("ended with {}", status.unwrap()),
            () = tokio::time::sleep(TIMEOUT) => "timed out".to_owned(),
        };
        panic!("the function {problem}\n{}", self.log())
    }

    /// The answer as API Gateway would send it on.
    pub async fn call(&mut self, request: &HttpEvent) -> Answer {
        let answer = self.invoke(&request.0).await;
        let mut headers = HeaderMap::new();
        for (name, value) in answer["headers"].as_object().into_iter().flatten() {
            headers.append(HeaderName::try_from(name).unwrap(), text(value).parse().unwrap());
        }
        for cookie in answer["cookies"].as_array().into_iter().flatten() {
            headers.append(header::SET_COOKIE, text(cookie).parse().unwrap());
        }
        let mut text = answer["body"].as_str().unwrap_or_default().to_owned();
        if answer["isBase64Encoded"] == true {
            text = String::from_utf8_lossy(&BASE64_STANDARD.decode(text).unwrap()).into_owned();
        }
        let status = answer["statusCode"].as_u64().unwrap().try_into().unwrap();
        Answer { status, headers, body: serde_json::from_str(&text).unwrap_or_default(), text }
    }

    /// The id of the latest invocation.
    pub fn request_id(&self) -> String {
        format!("{:08x}-0000-4000-8000-{:012x}", self.pid, self.invocations)
    }

    /// From just before the spawn until the first answer arrived. Invoke at once after `start` to measure a cold start.
    pub fn time_to_first_answer(&self) -> Duration {
        self.first_answer_at.expect("the function has not answered yet") - self.spawned_at
    }

    /// Standard output and standard error so far.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }
}

async fn next_event(State(runtime): State<Arc<Runtime>>) -> Result<impl IntoResponse, StatusCode> {
    let Invocation { request_id, event } = runtime.events.lock().await.recv().await.ok_or(StatusCode::GONE)?;
    let deadline = (SystemTime::now() + TIMEOUT).duration_since(UNIX_EPOCH).unwrap();
    let headers = [
        ("content-type", "application/json".to_owned()),
        ("lambda-runtime-aws-request-id", request_id),
        ("lambda-runtime-deadline-ms", deadline.as_millis().to_string()),
        ("lambda-runtime-invoked-function-arn", "arn:aws:lambda:us-east-1:123456789012:function:test".to_owned()),
    ];
    Ok((headers, event))
}

async fn take_report(State(runtime): State<Arc<Runtime>>, uri: Uri, body: Bytes) -> StatusCode {
    _ = runtime.reports.send(Report { at: Instant::now(), uri, body });
    StatusCode::ACCEPTED
}

/// A path decodes as a form's field does, once `+`, `&` and `=` are kept from meaning more.
fn percent_decoded(path: &str) -> String {
    let field = path.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
    url::form_urlencoded::parse(field.as_bytes()).map(|(name, _)| name).collect()
}

/// An HTTP API's event, in payload format 2.0.
#[derive(Clone)]
pub struct HttpEvent(pub Value);

impl HttpEvent {
    /// `target` is a path, with its query if it has one, as the caller sends it. The gateway decodes the path, once.
    pub fn new(method: &str, target: &str) -> Self {
        const HOST: &str = "api.homerealm.example";
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = percent_decoded(path);
        let mut event = json!({
            "version": "2.0",
            "routeKey": "$default",
            "rawPath": path,
            "rawQueryString": query,
            "headers": {"host": HOST, "user-agent": "test", "x-forwarded-proto": "https", "x-forwarded-port": "443"},
            "requestContext": {
                "accountId": "123456789012",
                "apiId": "api",
                "domainName": HOST,
                "domainPrefix": "api",
                "http": {"method": method, "path": path, "protocol": "HTTP/1.1", "sourceIp": "192.0.2.1", "userAgent": "test"},
                "requestId": "gateway-request",
                "routeKey": "$default",
                "stage": "$default",
                "time": "01/Jan/2026:00:00:00 +0000",
                "timeEpoch": 1_767_225_600_000_u64,
            },
            "isBase64Encoded": false,
        });
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            event["queryStringParameters"][&*name] = value.into();
        }
        Self(event)
    }

    /// The route that the gateway chose, such as `ANY /v1/users/{user_id}`, in place of `$default`.
    pub fn route(mut self, key: &str) -> Self {
        self.0["routeKey"] = key.into();
        self.0["requestContext"]["routeKey"] = key.into();
        self
    }

    pub fn stage(mut self, name: &str) -> Self {
        self.0["requestContext"]["stage"] = name.into();
        self
    }

    /// `name` is in lower case, as the gateway sends it.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.0["headers"][name] = value.into();
        self
    }

    pub fn key(self, key: &str) -> Self {
        self.header("authorization", &format!("Bearer {key}"))
    }

    /// Each is `name=value`.
    pub fn cookies(mut self, cookies: &[&str]) -> Self {
        self.0["cookies"] = cookies.into();
        self
    }

    pub fn source_ip(mut self, address: &str) -> Self {
        self.0["requestContext"]["http"]["sourceIp"] = address.into();
        self
    }

    pub fn json(mut self, body: &Value) -> Self {
        self.0["body"] = body.to_string().into();
        self.header("content-type", "application/json")
    }

    /// The gateway sends a form in base64.
    pub fn form(mut self, fields: &[(&str, &str)]) -> Self {
        let body = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.0["body"] = BASE64_STANDARD.encode(body).into();
        self.0["isBase64Encoded"] = true.into();
        self.header("content-type", "application/x-www-form-urlencoded")
    }
}
