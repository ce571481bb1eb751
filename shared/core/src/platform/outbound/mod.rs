//! The one HTTP client for URLs that outsiders choose: metadata, OIDC endpoints and webhooks.

mod address;
mod guard;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::future::BoxFuture;
use reqwest::header::{ACCEPT, LOCATION};
use reqwest::{Client, Method, Response, redirect};
use url::Url;

pub(crate) use address::AddressPolicy;
pub(crate) use guard::check_destination;

use crate::App;
use crate::platform::error::with_causes;
use crate::platform::{dns, input};

const MAX_REDIRECTS: usize = 3;
const FETCH_TIME_LIMIT: Duration = Duration::from_secs(8);

/// Why there is no answer, as the end of a sentence: "… could not be fetched: {reason}".
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unreachable(pub String);

pub(crate) struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
}

/// One for HTTPS and one for plain HTTP, which admit different addresses.
#[derive(Default)]
pub(crate) struct HttpClients([OnceLock<Result<Client, Unreachable>>; 2]);

/// The body of a successful GET. Redirects are followed, and each is checked like the first URL.
pub(crate) fn fetch<'a>(app: &'a App, url: &'a str, max_bytes: usize) -> BoxFuture<'a, Result<Vec<u8>, Unreachable>> {
    Box::pin(within(FETCH_TIME_LIMIT, async move {
        let mut url = guard::parse(url)?;
        for _ in 0..=MAX_REDIRECTS {
            let response = client(app, &url)?.get(url.clone()).header(ACCEPT, "*/*").send().await.map_err(explain)?;
            let status = response.status();
            match response.headers().get(LOCATION).and_then(|location| url.join(location.to_str().ok()?).ok()) {
                Some(target) if status.is_redirection() => url = target,
                _ if status.is_success() => return read(response, max_bytes).await,
                _ => return Err(Unreachable(format!("the server answered {status}"))),
            }
        }
        Err(Unreachable(format!("it redirects more than {MAX_REDIRECTS} times")))
    }))
}

/// A request that carries a credential or a body, and so follows no redirect.
pub(crate) struct Request<'a> {
    pub url: &'a str,
    pub headers: Vec<(&'static str, String)>,
    /// Makes it a POST.
    pub body: Option<String>,
    pub time_limit: Duration,
    /// `None` leaves the answer's body unread.
    pub max_bytes: Option<usize>,
}

pub(crate) fn send<'a>(app: &'a App, request: Request<'a>) -> BoxFuture<'a, Result<Reply, Unreachable>> {
    Box::pin(within(request.time_limit, async move {
        let url = guard::parse(request.url)?;
        let method = if request.body.is_some() { Method::POST } else { Method::GET };
        let mut builder = client(app, &url)?.request(method, url);
        for (name, value) in request.headers {
            builder = builder.header(name, value);
        }
        if let Some(body) = request.body {
            builder = builder.body(body);
        }
        let response = builder.send().await.map_err(explain)?;
        let status = response.status().as_u16();
        let body = match request.max_bytes {
            Some(max_bytes) => read(response, max_bytes).await?,
            None => Vec::new(),
        };
        Ok(Reply { status, body })
    }))
}

async fn within<T>(limit: Duration, work: impl Future<Output = Result<T, Unreachable>>) -> Result<T, Unreachable> {
    let late = |_| Unreachable(format!("there was no whole answer within {} seconds", limit.as_secs()));
    tokio::time::timeout(limit, work).await.map_err(late)?
}

async fn read(mut response: Response, max_bytes: usize) -> Result<Vec<u8>, Unreachable> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(explain)? {
        if body.len() + chunk.len() > max_bytes {
            return Err(Unreachable(format!("the answer is larger than {} KB", max_bytes / 1024)));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

#[expect(clippy::disallowed_methods, reason = "this is the guarded client")]
fn client<'a>(app: &'a App, url: &Url) -> Result<&'a Client, Unreachable> {
    let is_https = guard::check_url(&app.config.addresses, url)?;
    let build = || {
        let resolver = dns::resolver(app).map_err(|error| Unreachable(error.message))?.clone();
        let builder = Client::builder()
            .dns_resolver(Arc::new(guard::GuardedResolver { resolver, policy: app.config.addresses.clone(), is_https }))
            .redirect(redirect::Policy::none())
            .no_proxy()
            // Lambda freezes between requests, and a kept connection is often dead by the next.
            .pool_max_idle_per_host(0)
            .user_agent("Homerealm");
        (if is_https { builder } else { builder.tls_certs_only([]) }).build().map_err(explain)
    };
    app.http.0[usize::from(is_https)].get_or_init(build).as_ref().map_err(Clone::clone)
}

fn explain(error: reqwest::Error) -> Unreachable {
    let error = error.without_url();
    let mut causes = std::iter::successors(Some(&error as &(dyn std::error::Error + 'static)), |error| error.source());
    let refusal = causes.find_map(|cause| cause.downcast_ref::<Unreachable>()).cloned();
    refusal.unwrap_or_else(|| Unreachable(input::excerpt(&with_causes(&error), 300)))
}
