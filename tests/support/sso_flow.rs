//! The app's side of an SSO sign-in through the API, whichever the protocol.

pub use harness::parameter;
use serde_json::{Value, json};

use crate::world::merged;
use crate::{Answer, Api, id, text};

pub const REDIRECT_URL: &str = "https://app.example/callback";

/// A first-party client that has `REDIRECT_URL`. Every sign-in needs one.
pub async fn register_client(api: &Api, fields: Value) -> Value {
    api.post("/v1/clients", merged(json!({"name": "App", "redirect_uris": [REDIRECT_URL]}), fields)).await.expect(201)
}

/// A sign-in with an open `enterprise_sso` challenge.
pub struct Pending {
    /// The sign-in's path.
    pub path: String,
    pub challenge: Value,
    /// Where the app sends the browser.
    pub start_url: String,
    api: Api,
}

impl Pending {
    pub async fn begin(api: &Api, identifier: &str) -> Self {
        Self::with(api, json!({"identifier": identifier})).await
    }

    /// `sign_in` is the body of `POST /v1/sign-ins`.
    pub async fn with(api: &Api, sign_in: Value) -> Self {
        let sign_in = api.post("/v1/sign-ins", sign_in).await.expect(201);
        Self::on(api, &format!("/v1/sign-ins/{}", id(&sign_in)), Value::Null).await
    }

    /// A new challenge on the sign-in at `path`.
    pub async fn on(api: &Api, path: &str, fields: Value) -> Self {
        let challenge = challenge(api, path, fields).await.expect(201);
        let start_url = text(&challenge["external_verification_redirect_url"]);
        Self { path: path.to_owned(), challenge, start_url, api: api.clone() }
    }

    pub async fn answer(&self, code: &str) -> Answer {
        self.api.post(&format!("{}/challenges/{}/answer", self.path, id(&self.challenge)), json!({"code": code})).await
    }

    /// Answers with the code in the redirect that the ACS or the callback gave.
    pub async fn finish(&self, landing: &Answer) -> Answer {
        self.answer(&code_of(landing)).await
    }
}

pub async fn challenge(api: &Api, sign_in_path: &str, fields: Value) -> Answer {
    let body = merged(json!({"strategy": "enterprise_sso", "redirect_url": REDIRECT_URL}), fields);
    api.post(&format!("{sign_in_path}/challenges"), body).await
}

/// A query parameter of a redirect, which must have it.
#[track_caller]
pub fn passed(redirect: &Answer, name: &str) -> String {
    let location = redirect.header("location");
    parameter(location, name).unwrap_or_else(|| panic!("no {name} in {} {location} {}", redirect.status, redirect.text))
}

#[track_caller]
pub fn code_of(landing: &Answer) -> String {
    passed(landing, "code")
}

/// The `error` of a redirect that has no code.
#[track_caller]
pub fn error_of(landing: &Answer) -> String {
    assert_eq!(parameter(landing.header("location"), "code"), None, "the sign-in went through");
    passed(landing, "error")
}

/// The names and values of a page's hidden inputs, in order.
pub fn hidden_fields(html: &str) -> Vec<(String, String)> {
    let field = |rest: &str| {
        let (name, rest) = rest.split_once(r#"" value=""#)?;
        Some((unescape(name), unescape(rest.split('"').next()?)))
    };
    html.split(r#"<input type="hidden" name=""#).skip(1).filter_map(field).collect()
}

/// Undoes the escaping of our templates.
pub fn unescape(html: &str) -> String {
    let entities = [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">"), ("&#38;", "&")];
    entities.iter().fold(html.to_owned(), |text, (entity, character)| text.replace(entity, character))
}
