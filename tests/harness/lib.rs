//! What the tests and the benchmark share.
//!
//! It must not depend on the local stack: dynoxide would change how the benchmark's release build is compiled.

pub mod api;
pub mod dynamodb;
pub mod lambda;
pub mod modes;

pub use api::{Answer, Api, id, text};
use url::Url;

/// Serves `router` on a free loopback port until the runtime ends, and returns its URL.
pub async fn serve(router: axum::Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async { axum::serve(listener, router).await });
    url
}

/// Follows no redirect, and trusts no certificate: it is for plain HTTP on loopback.
pub fn http_client() -> reqwest::Client {
    let builder = reqwest::Client::builder().no_proxy().tls_certs_only([]);
    builder.redirect(reqwest::redirect::Policy::none()).build().unwrap()
}

/// The first query parameter of that name.
pub fn parameter(url: &str, name: &str) -> Option<String> {
    Url::parse(url).ok()?.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}
