//! A scriptable OpenID Connect provider on loopback: discovery, JWKS, token and UserInfo.
//!
//! It holds its client to the secret, the redirect URI and PKCE. The test plays its login page.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use aws_lc_rs::digest::{SHA256, digest};
use axum::extract::{Form, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use homerealm_federation::jwt::SigningKey;
use serde_json::{Value, json};
use url::Url;

use crate::sso_flow::{Pending, passed};
use crate::world::merged;
use crate::{Answer, Api, World};

pub const CLIENT_ID: &str = "homerealm-at-the-idp";
pub const CLIENT_SECRET: &str = "the-idp-client-secret";

/// Published as `key-1`.
pub static KEY: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::generate().unwrap());
/// Not published, unless a test does so.
pub static OTHER_KEY: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::generate().unwrap());

pub struct Script {
    pub discovery: Value,
    pub keys: Vec<Value>,
    /// Null answers 500, and a string is sent as it is.
    pub userinfo: Value,
    /// Answers UserInfo with this status and nothing else.
    pub userinfo_status: Option<StatusCode>,
    pub client_secret: String,
    /// Refuses `client_secret_basic`.
    pub wants_secret_in_form: bool,
    /// The status and the `error` for a client that it does not recognize.
    pub client_refusal: (StatusCode, &'static str),
    /// The path of every request so far.
    pub requests: Vec<String>,
    grants: HashMap<String, (OidcVisit, String)>,
}

/// Serves until the test ends.
#[derive(Clone)]
pub struct OidcIdp {
    pub issuer: String,
    script: Arc<Mutex<Script>>,
}

/// A browser that has reached the authorization endpoint.
#[derive(Clone)]
pub struct OidcVisit {
    pub url: String,
    pub redirect_uri: String,
    pub state: String,
    pub nonce: String,
    pub code_challenge: String,
    /// The provider's clock, in milliseconds.
    pub now: i64,
    browser: Api,
}

impl OidcVisit {
    /// Opens a `/sso/start/…` URL.
    pub async fn start(world: &World, start_url: &str) -> Self {
        Self::sent_by(world, &world.anonymous().get(start_url).await)
    }

    #[track_caller]
    pub fn sent_by(world: &World, departure: &Answer) -> Self {
        Self {
            url: departure.header("location").to_owned(),
            redirect_uri: passed(departure, "redirect_uri"),
            state: passed(departure, "state"),
            nonce: passed(departure, "nonce"),
            code_challenge: passed(departure, "code_challenge"),
            now: world.now(),
            browser: world.anonymous(),
        }
    }

    /// Goes to the redirect URI with the `state` and `query`.
    pub async fn come_back(&self, query: &[(&str, &str)]) -> Answer {
        let pairs = [("state", self.state.as_str())].into_iter().chain(query.iter().copied());
        self.browser.get(Url::parse_with_params(&self.redirect_uri, pairs).unwrap().as_str()).await
    }
}

impl OidcIdp {
    pub async fn start() -> Self {
        let script = Arc::new(Mutex::new(Script {
            discovery: Value::Null,
            keys: vec![KEY.public_jwk("key-1")],
            userinfo: Value::Null,
            userinfo_status: None,
            client_secret: CLIENT_SECRET.into(),
            client_refusal: (StatusCode::UNAUTHORIZED, "invalid_client"),
            wants_secret_in_form: false,
            requests: Vec::new(),
            grants: HashMap::new(),
        }));
        let issuer = crate::serve(Router::new().fallback(respond).with_state(script.clone())).await;
        script.lock().unwrap().discovery = json!({
            "issuer": issuer,
            "authorization_endpoint": format!("{issuer}/authorize"),
            "token_endpoint": format!("{issuer}/token"),
            "userinfo_endpoint": format!("{issuer}/userinfo"),
            "jwks_uri": format!("{issuer}/jwks"),
        });
        Self { issuer, script }
    }

    /// Changes or reads its behaviour.
    pub fn script<T>(&self, change: impl FnOnce(&mut Script) -> T) -> T {
        change(&mut self.script.lock().unwrap())
    }

    /// The connection fields that point here.
    pub fn settings(&self) -> Value {
        json!({"oidc_issuer": self.issuer, "oidc_client_id": CLIENT_ID, "oidc_client_secret": CLIENT_SECRET})
    }

    /// An active OIDC connection.
    pub async fn connection(&self, api: &Api, organization: &str, domains: &[&str], fields: Value) -> Value {
        let defaults =
            json!({"organization_id": organization, "protocol": "oidc", "name": "Test OIDC", "domains": domains});
        api.post("/v1/enterprise-connections", merged(merged(defaults, self.settings()), fields)).await.expect(201)
    }

    /// Those of a good ID token, with `extra` laid over them.
    pub fn claims(&self, visit: &OidcVisit, extra: Value) -> Value {
        let (issuer, now) = (self.script(|script| script.discovery["issuer"].clone()), visit.now / 1000);
        let usual =
            json!({"iss": issuer, "aud": CLIENT_ID, "sub": "id-1", "nonce": visit.nonce, "iat": now, "exp": now + 300});
        merged(usual, extra)
    }

    /// A code for which the token endpoint gives `id_token`, once.
    pub fn issue_code(&self, visit: &OidcVisit, id_token: String) -> String {
        let code = format!("code-{}", fastrand::u64(..));
        self.script(|script| script.grants.insert(code.clone(), (visit.clone(), id_token)));
        code
    }

    pub async fn reply_with_token(&self, visit: &OidcVisit, id_token: String) -> Answer {
        visit.come_back(&[("code", &self.issue_code(visit, id_token))]).await
    }

    /// Sends the browser back, for a well-signed ID token with these claims.
    pub async fn reply(&self, visit: &OidcVisit, claims: Value) -> Answer {
        self.reply_with_token(visit, KEY.sign("key-1", "JWT", &self.claims(visit, claims)).unwrap()).await
    }

    /// A whole sign-in through the API, up to what `/answer` says. It needs `sso_flow::register_client`.
    pub async fn sign_in(&self, world: &World, identifier: &str, claims: Value) -> Answer {
        let pending = Pending::begin(world, identifier).await;
        pending.finish(&self.reply(&OidcVisit::start(world, &pending.start_url).await, claims).await).await
    }
}

async fn respond(
    State(script): State<Arc<Mutex<Script>>>,
    uri: Uri,
    headers: HeaderMap,
    Form(form): Form<HashMap<String, String>>,
) -> Response {
    let mut script = script.lock().unwrap();
    script.requests.push(uri.path().to_owned());
    let authorization = headers.get(header::AUTHORIZATION).map_or("", |value| value.to_str().unwrap());
    let (status, body) = match uri.path() {
        "/.well-known/openid-configuration" => (StatusCode::OK, script.discovery.clone()),
        "/jwks" => (StatusCode::OK, json!({"keys": script.keys})),
        "/token" => script.redeem(authorization, &form),
        "/userinfo" if authorization != "Bearer access-token" => (StatusCode::UNAUTHORIZED, Value::Null),
        "/userinfo" if let Some(status) = script.userinfo_status => (status, Value::Null),
        "/userinfo" if script.userinfo.is_null() => (StatusCode::INTERNAL_SERVER_ERROR, Value::Null),
        "/userinfo" if let Some(token) = script.userinfo.as_str() => return token.to_owned().into_response(),
        "/userinfo" => (StatusCode::OK, script.userinfo.clone()),
        _ => (StatusCode::NOT_FOUND, Value::Null),
    };
    (status, Json(body)).into_response()
}

impl Script {
    fn redeem(&mut self, authorization: &str, form: &HashMap<String, String>) -> (StatusCode, Value) {
        let field = |name| form.get(name).map_or("", String::as_str);
        let is_client = if self.wants_secret_in_form {
            (authorization, field("client_id"), field("client_secret")) == ("", CLIENT_ID, &self.client_secret)
        } else {
            authorization == format!("Basic {}", BASE64_STANDARD.encode(format!("{CLIENT_ID}:{}", self.client_secret)))
        };
        if !is_client {
            return (self.client_refusal.0, json!({"error": self.client_refusal.1}));
        }
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, field("code_verifier").as_bytes()));
        match self.grants.remove(field("code")) {
            Some((visit, id_token))
                if visit.code_challenge == challenge && visit.redirect_uri == field("redirect_uri") =>
            {
                (StatusCode::OK, json!({"id_token": id_token, "access_token": "access-token", "token_type": "Bearer"}))
            }
            _ => (StatusCode::BAD_REQUEST, json!({"error": "invalid_grant"})),
        }
    }
}
