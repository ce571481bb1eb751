//! Homerealm as an OpenID Connect provider, on the same round trip as a sign-in through the API.

pub mod authorize;
mod grant;
mod request;
pub mod signing_keys;
pub mod tokens;

use homerealm_federation::{CLOCK_SKEW_MS, Failure, FailureCode};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) use grant::Grant;
pub use grant::resume;
pub use request::AuthorizeParams;

use crate::App;
use crate::platform::clock::{Millis, rfc3339};
use crate::platform::id::{ClientId, OrganizationId};
use crate::platform::token::Digest;
use crate::sign_in::sso::{plain_words, with_query};

const SCOPES: [&str; 3] = ["openid", "email", "profile"];

/// A client's request, once it has been found in order.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Authorization {
    client_id: ClientId,
    redirect_uri: String,
    state: Option<String>,
    nonce: Option<String>,
    code_challenge: Option<String>,
    scopes: Vec<String>,
    organization_id: Option<OrganizationId>,
    /// We cannot know how old the identity provider's session is, so any `max_age` asks for a new one.
    pub reauthenticate: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    freshness: Option<Freshness>,
    /// Of the cookie of the browser that began.
    browser: Digest,
}

/// How recently the client wants the person to have proved who they are.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Freshness {
    not_before: Millis,
    /// `max_age` obliges us to state the time. `prompt=login` does not, and some providers never do.
    needs_time: bool,
}

impl Authorization {
    /// Why a sign-in at the identity provider at this time is too old for the client, if it is.
    pub fn staleness(&self, authenticated_at: Option<Millis>) -> Option<Failure> {
        let Freshness { not_before, needs_time } = self.freshness?;
        let failure = |problem: &str| {
            let message = format!(
                "The app asked for a recent sign-in, and the identity provider {problem}. Check that it honours \
                 ForceAuthn or max_age for this application."
            );
            Failure::new(FailureCode::LoginRequired, message).expected(rfc3339(not_before))
        };
        match authenticated_at {
            Some(at) if at < not_before - CLOCK_SKEW_MS => Some(failure("used an older one").found(rfc3339(at))),
            None if needs_time => Some(failure("did not say when the person signed in")),
            _ => None,
        }
    }

    /// The URL that tells the client of a refused sign-in.
    pub fn refusal(&self, app: &App, failure: &Failure) -> String {
        match failure.code {
            FailureCode::LoginRequired => self.error(app, failure.code.as_str(), plain_words(failure)),
            code => self.denial(app, code.as_str(), plain_words(failure)),
        }
    }

    /// The URL that hands `parameters` to the client, with its `state` and our name.
    fn reply(&self, app: &App, parameters: &[(&str, &str)]) -> String {
        let common = self
            .state
            .as_deref()
            .map(|state| ("state", state))
            .into_iter()
            .chain([("iss", app.config.base_url.as_str())]);
        with_query(&self.redirect_uri, parameters.iter().copied().chain(common))
    }

    fn error(&self, app: &App, error: &str, description: &str) -> String {
        self.reply(app, &[("error", error), ("error_description", description)])
    }

    /// RFC 6749 has one error for all of these, so our reason goes in the description.
    fn denial(&self, app: &App, reason: &str, description: &str) -> String {
        self.error(app, "access_denied", &format!("{description} ({reason})"))
    }

    fn has_scope(&self, scope: &str) -> bool {
        self.scopes.iter().any(|granted| granted == scope)
    }
}

pub fn discovery(app: &App) -> Value {
    let issuer = &app.config.base_url;
    json!({
        "issuer": issuer,
        "authorization_endpoint": format!("{issuer}/oauth/authorize"),
        "token_endpoint": format!("{issuer}/oauth/token"),
        "userinfo_endpoint": format!("{issuer}/oauth/userinfo"),
        "jwks_uri": format!("{issuer}/oauth/jwks"),
        "scopes_supported": SCOPES,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["authorization_code"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post", "none"],
        "code_challenge_methods_supported": ["S256"],
        "claims_supported": [
            "iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "email", "email_verified", "name", "given_name",
            "family_name", "picture", "connection_id", "org_id", "org_role",
        ],
        "request_uri_parameter_supported": false,
        "authorization_response_iss_parameter_supported": true,
    })
}
