//! Our calls to an OpenID provider: its token endpoint, its key set and UserInfo.

use std::time::Duration;

use homerealm_federation::oidc::{self, ClientAuth, CodeExchange, Discovery, MAX_DOCUMENT_BYTES, Tokens};
use homerealm_federation::{Failure, FailureCode};

use crate::connections::ConnectionUrls;
use crate::connections::idp::{self, OidcIdp};
use crate::platform::id::ConnectionId;
use crate::platform::outbound::{self, Unreachable};
use crate::{App, Result, Secret};

/// Three calls in a row must fit in API Gateway's 30 seconds.
const CALL_TIME_LIMIT: Duration = Duration::from_secs(6);

/// Whether the token endpoint turns the client's id and secret away. It is asked with a made-up code.
pub(crate) async fn refuses_credentials(app: &App, id: ConnectionId, idp: &OidcIdp) -> Result<bool> {
    let OidcIdp { discovery: Some(discovery), client_id: Some(client_id), client_secret: Some(secret), .. } = idp
    else {
        return Ok(false);
    };
    let made_up = Secret::generate("");
    let exchange = CodeExchange {
        client_id,
        client_secret: &idp::oidc::open_secret(app, id, secret).await?,
        redirect_uri: &ConnectionUrls::of(app, id).redirect_uri,
        code: made_up.expose(),
        pkce_verifier: made_up.expose(),
    };
    Ok(tokens(app, discovery, &exchange)
        .await
        .is_err_and(|failure| failure.code == FailureCode::ClientCredentialsInvalid))
}

/// Discovery lists what a provider supports, not what this client was registered with, so both are tried.
pub(super) async fn tokens(app: &App, discovery: &Discovery, exchange: &CodeExchange<'_>) -> Result<Tokens, Failure> {
    let failure = match request_tokens(app, discovery, discovery.client_auth, exchange).await {
        Err(failure) => failure,
        tokens => return tokens,
    };
    // A provider that looks for the credentials in the body alone finds the request incomplete, whatever it lists.
    let misses_them = discovery.client_auth == ClientAuth::ClientSecretBasic
        && failure.code == FailureCode::IdpError
        && matches!(failure.found.as_deref(), Some("invalid_request" | "unauthorized_client" | "HTTP 400"));
    let fallback = discovery.fallback_client_auth.filter(|_| failure.code == FailureCode::ClientCredentialsInvalid);
    match fallback.or(misses_them.then_some(ClientAuth::ClientSecretPost)) {
        Some(other) => request_tokens(app, discovery, other, exchange).await,
        None => Err(failure),
    }
}

/// The keys are fetched for every sign-in, so a rotation needs no care.
pub(super) async fn keys(app: &App, discovery: &Discovery) -> Result<Vec<u8>, Failure> {
    let keys = outbound::fetch(app, &discovery.jwks_uri, MAX_DOCUMENT_BYTES).await;
    keys.map_err(|reason| unreachable("key set", &reason))
}

async fn request_tokens(
    app: &App,
    discovery: &Discovery,
    auth: ClientAuth,
    exchange: &CodeExchange<'_>,
) -> Result<Tokens, Failure> {
    let request = oidc::token_request(discovery, auth, exchange);
    let mut headers = vec![("content-type", "application/x-www-form-urlencoded".to_owned())];
    headers.extend(request.authorization.map(|credentials| ("authorization", credentials)));
    let reply = call(app, &request.url, headers, Some(request.body))
        .await
        .map_err(|reason| unreachable("token endpoint", &reason))?;
    oidc::parse_token_response(reply.status, &reply.body)
}

/// `None` if it declines to answer, as AD FS does for most access tokens. Being too busy is not declining.
pub(super) async fn userinfo(app: &App, endpoint: &str, access_token: &str) -> Result<Option<Vec<u8>>, Failure> {
    let reply = call(app, endpoint, vec![("authorization", format!("Bearer {access_token}"))], None).await;
    let answer = reply.and_then(|reply| match reply.status {
        200 => Ok(Some(reply.body)),
        400..500 if ![408, 429].contains(&reply.status) => Ok(None),
        status => Err(Unreachable(format!("it answered {status}"))),
    });
    answer.map_err(|reason| unreachable("UserInfo endpoint", &reason))
}

async fn call(
    app: &App,
    url: &str,
    mut headers: Vec<(&'static str, String)>,
    body: Option<String>,
) -> Result<outbound::Reply, Unreachable> {
    headers.push(("accept", "application/json".into()));
    outbound::send(
        app,
        outbound::Request { url, headers, body, time_limit: CALL_TIME_LIMIT, max_bytes: Some(MAX_DOCUMENT_BYTES) },
    )
    .await
}

fn unreachable(what: &str, reason: &Unreachable) -> Failure {
    Failure::new(FailureCode::IdpUnreachable, format!("The identity provider's {what} could not be used: {reason}."))
}
