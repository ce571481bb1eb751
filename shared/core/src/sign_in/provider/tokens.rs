//! `/oauth/token` and `/oauth/userinfo`.

use aws_lc_rs::digest::{SHA256, digest};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::grant::{Bearer, Form};
use super::{Authorization, signing_keys};
use crate::deployment::clients::{self, Client};
use crate::platform::clock::{HOUR, Millis, SECOND};
use crate::platform::id::{ClientId, Id};
use crate::platform::input::filled;
use crate::platform::store::{Tx, transact};
use crate::{Actor, App, Error, ErrorKind, Result, Secret};

const LIFETIME: Millis = HOUR;

#[derive(Deserialize, ToSchema)]
pub struct TokenRequest {
    /// `authorization_code`.
    #[serde(default, deserialize_with = "filled")]
    grant_type: Option<String>,
    #[serde(default, deserialize_with = "filled")]
    code: Option<Secret>,
    #[serde(default, deserialize_with = "filled")]
    redirect_uri: Option<String>,
    #[serde(default, deserialize_with = "filled")]
    code_verifier: Option<Secret>,
    #[serde(default, deserialize_with = "filled")]
    client_id: Option<String>,
    #[serde(default, deserialize_with = "filled")]
    client_secret: Option<Secret>,
}

#[derive(Serialize, ToSchema)]
pub struct TokenResponse {
    /// For UserInfo only.
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    scope: String,
    id_token: String,
}

/// `code` is one of RFC 6749's.
fn refusal(code: &'static str, description: &str) -> Error {
    Error::new(ErrorKind::Malformed, code, description)
}

/// `basic` is the client id and secret from an `Authorization: Basic` header.
pub async fn exchange(app: &App, request: &TokenRequest, basic: Option<(String, Secret)>) -> Result<TokenResponse> {
    let cx = &app.acting_as(Actor::System);
    let client = authenticate(&mut cx.reader(), request, basic).await?;
    let code = match (request.grant_type.as_deref(), &request.code) {
        (Some("authorization_code"), Some(code)) => code,
        (None | Some("authorization_code"), _) => {
            return Err(refusal("invalid_request", "grant_type and code are required."));
        }
        _ => return Err(refusal("unsupported_grant_type", "grant_type must be authorization_code.")),
    };
    // Before the code is spent, so that trouble with the key loses nothing.
    let signer = signing_keys::signer(cx).await?;
    transact!(cx, |tx| {
        let unknown = || refusal("invalid_grant", "The code is unknown, expired, used already, or another client's.");
        let found = Form::Code.find(tx, code).await?;
        let mut bearer =
            found.filter(|bearer| bearer.grant.authorization.client_id == client.id).ok_or_else(unknown)?;
        let authorization = &bearer.grant.authorization;
        check_binding(request, authorization)?;
        if let Some(access_token) = &bearer.redeemed_for {
            // A code that comes twice has leaked, and so may what it gave.
            tx.delete(Form::AccessToken.key(access_token)).await?;
            return Ok(Err(unknown()));
        }
        let claims = bearer.grant.claims(&mut cx.reader()).await?;
        let mut claims = Value::from(claims.ok_or_else(|| {
            refusal("invalid_grant", "The user, the domain or the connection is no longer in order.")
        })?);
        for (name, value) in [
            ("iss", json!(app.config.base_url)),
            ("aud", json!(client.id)),
            ("iat", json!(tx.now / SECOND)),
            ("exp", json!((tx.now + LIFETIME) / SECOND)),
        ]
        .into_iter()
        .chain(bearer.grant.authenticated_at.map(|at| ("auth_time", json!(at / SECOND))))
        .chain(authorization.nonce.as_ref().map(|nonce| ("nonce", json!(nonce))))
        {
            claims[name] = value;
        }
        let (id_token, scope) = (signer.sign(&claims)?, authorization.scopes.join(" "));
        let access_token = Form::AccessToken.issue(tx, bearer.grant.clone(), LIFETIME)?;
        (bearer.redeemed_for, bearer.expires_at) = (Some(access_token.digest()), tx.now + LIFETIME);
        tx.put(&bearer)?;
        let access_token = access_token.expose().to_owned();
        Ok(Ok(TokenResponse { access_token, token_type: "Bearer", expires_in: LIFETIME / SECOND, scope, id_token }))
    })?
}

async fn authenticate(tx: &mut Tx, request: &TokenRequest, basic: Option<(String, Secret)>) -> Result<Client> {
    let (id, secret) = match (basic, request.client_secret.clone()) {
        (Some((id, _)), posted)
            if posted.is_some() || request.client_id.as_ref().is_some_and(|posted| *posted != id) =>
        {
            return Err(refusal(
                "invalid_request",
                "Authenticate in one way only: the Authorization header or the form.",
            ));
        }
        (Some((id, secret)), _) => (id, Some(secret).filter(|secret| !secret.expose().is_empty())),
        (None, posted) => (request.client_id.clone().unwrap_or_default(), posted),
    };
    let client = match ClientId::parse(&id) {
        Some(id) => clients::find(tx, id).await?,
        None => None,
    };
    let wrong =
        || Error::new(ErrorKind::Unauthenticated, "invalid_client", "The client id or secret is missing or wrong.");
    client.filter(|client| client.secret == secret.as_ref().map(Secret::digest)).ok_or_else(wrong)
}

fn check_binding(request: &TokenRequest, authorization: &Authorization) -> Result<()> {
    if request.redirect_uri.as_ref() != Some(&authorization.redirect_uri) {
        return Err(refusal("invalid_grant", "redirect_uri must be the one in the authorization request."));
    }
    // A verifier without a challenge is refused too: it means that the challenge was stripped on the way.
    let verifier = request.code_verifier.as_ref().map(Secret::expose);
    let challenge = verifier.map(|verifier| BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.as_bytes())));
    if challenge != authorization.code_challenge {
        return Err(refusal(
            "invalid_grant",
            "code_verifier does not fit the code_challenge of the authorization request.",
        ));
    }
    Ok(())
}

pub async fn userinfo(app: &App, access_token: &Secret) -> Result<Map<String, Value>> {
    let tx = &mut app.acting_as(Actor::System).reader();
    let claims = match Form::AccessToken.find(tx, access_token).await? {
        Some(Bearer { grant, .. }) => grant.claims(tx).await?,
        None => None,
    };
    claims.ok_or_else(|| {
        Error::new(ErrorKind::Unauthenticated, "invalid_token", "The access token is unknown, expired or revoked.")
    })
}
