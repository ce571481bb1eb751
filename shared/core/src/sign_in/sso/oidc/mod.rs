//! The OpenID Connect legs of a round trip.

mod calls;
mod person;

use std::net::IpAddr;

use homerealm_federation::oidc::{self, AuthorizationRequest, CodeExchange, Discovery};
use homerealm_federation::{Failure, FailureCode};
use serde::Deserialize;

pub(crate) use calls::refuses_credentials;

use super::arrival::{self, Answer, Validated};
use super::repeat::{self, Delivery};
use super::round_trip::{self, RoundTrip};
use super::{Asserted, Landing};
use crate::connections::idp::{self, OidcIdp};
use crate::connections::{self, Connection, ConnectionUrls, Protocol};
use crate::deployment::rate_limit::{self, Limit};
use crate::platform::id::{ConnectionId, Id};
use crate::platform::input::filled;
use crate::platform::keyring;
use crate::platform::store::{Tx, transact};
use crate::{Actor, App, Cx, Error, Result, Secret};

fn verifier_binding(trip: &RoundTrip) -> String {
    format!("{}/pkce_verifier", trip.digest)
}

pub(super) async fn depart(cx: &Cx, idp: &OidcIdp, trip: &mut RoundTrip, token: &Secret) -> Result<String> {
    let (discovery, client_id) =
        idp.discovery.as_ref().zip(idp.client_id.as_deref()).ok_or_else(round_trip::incomplete)?;
    // A reload of the start URL must not change the verifier under a request that has gone out.
    let verifier = match trip.pkce_verifier.clone() {
        Some(verifier) => verifier,
        None => keyring::seal(cx, &verifier_binding(trip), Secret::generate("").expose().as_bytes()).await?,
    };
    trip.pkce_verifier = Some(verifier.clone());
    let request = AuthorizationRequest {
        client_id,
        redirect_uri: &ConnectionUrls::of(cx, trip.connection_id).redirect_uri,
        scopes: &idp.scopes,
        state: token.expose(),
        nonce: trip.oidc_nonce(),
        pkce_verifier: &keyring::open_text(cx, &verifier_binding(trip), &verifier).await?,
        prompt: trip.prompt(),
    };
    oidc::authorization_url(discovery, &request)
        .map_err(|error| Error::refused("enterprise_sso_no_connection", error.0))
}

/// The query with which the identity provider sends the browser back.
#[derive(Deserialize)]
pub struct Callback {
    #[serde(default, deserialize_with = "filled")]
    state: Option<Secret>,
    #[serde(default, deserialize_with = "filled")]
    code: Option<Secret>,
    #[serde(default, deserialize_with = "filled")]
    iss: Option<String>,
    #[serde(default, deserialize_with = "filled")]
    error: Option<String>,
    error_description: Option<String>,
}

impl Callback {
    fn refusal(&self) -> Option<Failure> {
        self.error.as_ref().map(|error| Failure::from_idp(error, self.error_description.as_deref()))
    }

    /// RFC 9207: a provider that says it names itself in its answers must do so in each.
    fn check_issuer(&self, discovery: &Discovery) -> Result<(), Failure> {
        let mismatch = |message| Failure::new(FailureCode::IssuerMismatch, message).expected(&discovery.issuer);
        match &self.iss {
            Some(issuer) if *issuer != discovery.issuer => {
                Err(mismatch("The answer names another issuer than the connection's.").found(issuer))
            }
            None if discovery.sends_issuer => Err(mismatch(
                "The answer has no `iss`, although the provider's discovery document says that it sends one.",
            )),
            _ => Ok(()),
        }
    }
}

pub async fn arrive(app: &App, id: ConnectionId, callback: &Callback, from: IpAddr) -> Result<Landing> {
    let cx = &app.acting_as(Actor::Connection(id));
    let mut reads = cx.personal();
    let tx = &mut reads;
    tx.foresee_the_usual(("arrival", id));
    tx.foresee(callback.state.as_ref().map(|state| round_trip::key(&state.digest())));
    let connection = connections::load(tx, id).await?;
    if connection.protocol() != Protocol::Oidc {
        return Err(Error::not_found(ConnectionId::NOUN));
    }
    let trip = match &callback.state {
        Some(state) => round_trip::find(tx, &state.digest()).await?,
        None => None,
    };
    let delivery = Delivery::of(callback.code.as_ref().map(Secret::expose).or(callback.error.as_deref()).unwrap_or(""));
    let trip = match trip.filter(|trip| trip.connection_id == id) {
        Some(trip) if !trip.is_answered => trip,
        answered => {
            rate_limit::count(app, Limit::PublicSignIn(from)).await?;
            let repeated = transact!(in reads, |tx| {
                let Some(trip) = &answered else { return Ok(None) };
                let Some(current) = round_trip::find(tx, &trip.digest).await? else { return Ok(None) };
                repeat::landing(tx, &current, &delivery).await
            })?;
            if let Some(landing) = repeated {
                return Ok(landing);
            }
            let failure = callback.refusal().unwrap_or_else(|| arrival::not_expected(Protocol::Oidc));
            return arrival::turn_away(cx, id, failure).await;
        }
    };
    let connection = trip.connection(tx).await?.unwrap_or(connection);
    let validated =
        read(tx, &connection, &trip, callback).await?.map(|asserted| Validated { asserted, assertion: None });
    arrival::conclude(reads, &connection, &trip, Answer { delivery, validated }).await
}

async fn read(
    tx: &mut Tx,
    connection: &Connection,
    trip: &RoundTrip,
    callback: &Callback,
) -> Result<Result<Asserted, Failure>> {
    let cx = &tx.cx.clone();
    if let Some(failure) = callback.refusal() {
        return Ok(Err(failure));
    }
    let Some(OidcIdp { discovery: Some(discovery), client_id: Some(client_id), client_secret: Some(secret), .. }) =
        connection.federation.idp.oidc()
    else {
        return Ok(Err(arrival::disabled()));
    };
    if let Err(failure) = callback.check_issuer(discovery) {
        return Ok(Err(failure));
    }
    let (Some(code), Some(verifier)) = (&callback.code, &trip.pkce_verifier) else {
        return Ok(Err(Failure::new(
            FailureCode::ResponseMalformed,
            "The identity provider sent back no `code` for a request of ours.",
        )));
    };
    let exchange = CodeExchange {
        client_id,
        client_secret: &idp::oidc::open_secret(cx, connection.id, secret).await?,
        redirect_uri: &ConnectionUrls::of(cx, connection.id).redirect_uri,
        code: code.expose(),
        pkce_verifier: &keyring::open_text(cx, &verifier_binding(trip), verifier).await?,
    };
    let (tokens, keys) = tokio::join!(calls::tokens(cx, discovery, &exchange), calls::keys(cx, discovery));
    let verified = tokens.and_then(|tokens| {
        let (issuer, nonce) = (&discovery.issuer, trip.oidc_nonce());
        let claims = oidc::verify_id_token(&tokens.id_token, &keys?, issuer, client_id, nonce, cx.now())?;
        Ok((claims, tokens.access_token))
    });
    match verified {
        Ok((claims, access_token)) => person::read(tx, connection, discovery, claims, access_token.as_deref()).await,
        Err(failure) => Ok(Err(failure)),
    }
}
