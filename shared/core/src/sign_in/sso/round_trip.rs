//! One journey of one browser to an identity provider. Its token is the SAML RelayState and the OIDC `state`.

use homerealm_federation::Prompt;
use serde::{Deserialize, Serialize};

use super::repeat::FirstAnswer;
use super::trial::Trial;
use super::{Departure, oidc, saml};
use crate::connections::idp::Idp;
use crate::connections::{self, Connection};
use crate::platform::clock::Millis;
use crate::platform::id::{ChallengeId, ClientId, ConnectionId, SignInId, TicketId};
use crate::platform::keyring::Sealed;
use crate::platform::names::EmailAddress;
use crate::platform::store::{Item, Key, Placement, Tx};
use crate::platform::token::Digest;
use crate::sign_in::provider::Authorization;
use crate::sign_in::sign_ins;
use crate::{Actor, App, Error, ErrorKind, Result, Secret};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ApiPurpose {
    pub sign_in_id: SignInId,
    pub challenge_id: ChallengeId,
    pub redirect_url: String,
    /// The client that registered `redirect_url`, whether or not the sign-in names it.
    pub redirect_client_id: ClientId,
}

/// Who is waiting for the result.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Purpose {
    Api(ApiPurpose),
    Provider(Authorization),
    Test,
    /// Tries the settings in the trip's `trial`, not the connection's own.
    TicketTest {
        ticket_id: TicketId,
        return_url: String,
    },
}

impl Purpose {
    pub fn is_test(&self) -> bool {
        matches!(self, Self::Test | Self::TicketTest { .. })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct RoundTrip {
    pub digest: Digest,
    pub connection_id: ConnectionId,
    pub purpose: Purpose,
    pub login_hint: Option<EmailAddress>,
    pub pkce_verifier: Option<Sealed>,
    /// The first answer, good or bad, ends it.
    pub is_answered: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) first_answer: Option<FirstAnswer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) trial: Option<Box<Trial>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) withdrawn_because: Option<String>,
    pub expires_at: Millis,
}

impl Item for RoundTrip {
    const TYPE: &'static str = "round_trip";

    fn key(&self) -> Key {
        key(&self.digest)
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.trial.as_ref().map_or(self.expires_at, |trial| trial.kept_until))
    }
}

pub(super) fn key(digest: &Digest) -> Key {
    Key::new(format_args!("round_trip#{digest}"), "round_trip")
}

impl RoundTrip {
    /// With its token.
    pub(super) fn new(
        tx: &Tx,
        connection_id: ConnectionId,
        purpose: Purpose,
        identifier: Option<&str>,
    ) -> (Self, Secret) {
        let token = Secret::generate("");
        let trip = Self {
            digest: token.digest(),
            connection_id,
            purpose,
            login_hint: identifier.and_then(EmailAddress::normalize),
            pkce_verifier: None,
            is_answered: false,
            first_answer: None,
            trial: None,
            withdrawn_because: None,
            expires_at: tx.now + sign_ins::LIFETIME,
        };
        (trip, token)
    }

    pub fn saml_request_id(&self) -> String {
        format!("_{}", self.digest)
    }

    pub fn digest_of_request_id(id: &str) -> Option<Digest> {
        Digest::parse(id.strip_prefix('_')?)
    }

    pub fn prompt(&self) -> Prompt<'_> {
        let reauthenticate = matches!(&self.purpose, Purpose::Provider(authorization) if authorization.reauthenticate);
        Prompt { login_hint: self.login_hint.as_ref().map(EmailAddress::as_str), reauthenticate }
    }

    pub fn oidc_nonce(&self) -> &str {
        self.digest.as_str()
    }

    /// The connection with the settings that this trip is to use.
    pub async fn connection(&self, tx: &mut Tx) -> Result<Option<Connection>> {
        let Some(mut connection) = connections::find(tx, self.connection_id).await? else { return Ok(None) };
        if let Purpose::TicketTest { .. } = self.purpose {
            let withdrawn = || self.withdrawn_because.clone().map_or_else(over, |message| Error { message, ..over() });
            connection.federation = self.trial.as_ref().ok_or_else(withdrawn)?.federation.clone();
        }
        Ok(Some(connection))
    }
}

/// Returns the trip's token.
pub(crate) fn begin(
    tx: &mut Tx,
    connection_id: ConnectionId,
    purpose: Purpose,
    identifier: Option<&str>,
) -> Result<Secret> {
    let (trip, token) = RoundTrip::new(tx, connection_id, purpose, identifier);
    tx.put(&trip).map(|()| token)
}

/// A URL of ours that sends the browser on to the identity provider.
pub(crate) fn start_url(app: &App, token: &Secret) -> String {
    format!("{}/sso/start/{}", app.config.base_url, token.expose())
}

pub(crate) async fn find(tx: &mut Tx, digest: &Digest) -> Result<Option<RoundTrip>> {
    Ok(tx.get::<RoundTrip>(key(digest)).await?.filter(|trip| tx.now < trip.expires_at))
}

/// How to send the browser to the identity provider.
pub async fn depart(app: &App, token: &Secret) -> Result<Departure> {
    let cx = &app.acting_as(Actor::System);
    let tx = &mut cx.reader();
    let trip = find(tx, &token.digest()).await?.filter(|trip| !trip.is_answered).ok_or_else(over)?;
    let connection = trip.connection(tx).await?.filter(|connection| trip.purpose.is_test() || connection.is_active());
    match &connection.ok_or_else(over)?.federation.idp {
        Idp::Saml(idp) => saml::depart(cx, idp, &trip, token).await,
        Idp::Oidc(idp) => oidc::depart(cx, idp, &trip, token).await.map(Departure::Redirect),
    }
}

fn over() -> Error {
    let message = "This sign-in has ended or took too long. Go back to the app and start again.";
    Error::new(ErrorKind::Gone, "sign_in_expired", message)
}

pub(super) fn incomplete() -> Error {
    Error::refused("enterprise_sso_no_connection", "The connection's identity provider settings are not complete.")
}
