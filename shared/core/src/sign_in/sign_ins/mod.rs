//! Sign-ins through the API: where an identifier has to go, and in the end who came back.

mod intent;
mod view;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use intent::Intent;
pub use view::{SignInView, SsoChallengeView};

use crate::connections::routing::MAX_IDENTIFIER;
use crate::deployment::terms::ENTERPRISE_SSO;
use crate::deployment::{clients, settings};
use crate::platform::clock::{MINUTE, Millis};
use crate::platform::id::{ChallengeId, ClientId, ConnectionId, Id, OrganizationId, SignInId, UserId};
use crate::platform::input;
use crate::platform::names::EmailAddress;
use crate::platform::notice::Notice;
use crate::platform::store::{Item, Key, Placement, Tx, transact};
use crate::{Cx, Error, ErrorKind, Result};

pub(crate) const LIFETIME: Millis = 30 * MINUTE;

/// What an identity provider sent, by attribute name.
pub type Attributes = BTreeMap<String, Vec<String>>;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SsoChallenge {
    pub id: ChallengeId,
    pub connection_id: ConnectionId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Notice>,
    pub created_at: Millis,
}

/// Who came back from an identity provider, and what it was trusted to say.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SignedIn {
    pub user_id: UserId,
    pub connection_id: ConnectionId,
    pub organization_id: OrganizationId,
    pub email_address: Option<EmailAddress>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unverified_email_address: Option<EmailAddress>,
    pub attributes: Attributes,
}

/// It is written three times, and each kilobyte costs a write unit. So what is usually empty is left out.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SignIn {
    pub id: SignInId,
    pub intent: Intent,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<ClientId>,
    pub supported_strategies: Vec<String>,
    pub enterprise_connection_id: Option<ConnectionId>,
    /// Only the latest challenge can complete the sign-in.
    pub challenge: Option<SsoChallenge>,
    pub signed_in: Option<SignedIn>,
    pub expires_at: Millis,
    created_at: Millis,
    pub updated_at: Millis,
}

impl Item for SignIn {
    const TYPE: &'static str = "sign_in";

    fn key(&self) -> Key {
        key(self.id)
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.expires_at)
    }
}

pub(crate) fn key(id: SignInId) -> Key {
    Key::new(id, "sign_in")
}

fn missing() -> Error {
    Error::new(
        ErrorKind::NotFound,
        "resource_not_found",
        "No such sign-in exists. One lives 30 minutes; create another.",
    )
}

pub(crate) async fn find(tx: &mut Tx, id: SignInId) -> Result<Option<SignIn>> {
    Ok(tx.get::<SignIn>(key(id)).await?.filter(|sign_in| tx.now < sign_in.expires_at))
}

pub(crate) async fn load(tx: &mut Tx, id: SignInId) -> Result<SignIn> {
    find(tx, id).await?.ok_or_else(missing)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSignIn {
    /// What the person typed. Required unless `connection_id` is given.
    identifier: Option<String>,
    /// Only the connections that serve this organization count.
    organization_id: Option<OrganizationId>,
    connection_id: Option<ConnectionId>,
    client_id: Option<ClientId>,
}

pub async fn create(cx: &Cx, new: &NewSignIn) -> Result<SignInView> {
    let identifier = match (&new.identifier, new.connection_id) {
        (None, Some(_)) => None,
        (typed, _) => Some(input::line("identifier", input::required("identifier", typed.as_ref())?, MAX_IDENTIFIER)?),
    };
    let identifier =
        identifier.map(|typed| EmailAddress::normalize(&typed).map_or(typed, |address| address.to_string()));
    let intent = Intent { identifier, organization_id: new.organization_id, connection_id: new.connection_id };

    // Its challenge routes afresh.
    transact!(in cx.personal(), |tx| {
        tx.foresee(new.client_id.map(clients::key));
        let mut routes = intent.routes(tx).await?;
        if let Some(id) = new.client_id {
            let client = clients::referenced(tx, "client_id", id).await?;
            routes.retain(|route| route.clients.serves(Some(&client)));
        }
        let sign_in = SignIn {
            id: SignInId::generate(cx.clock()),
            intent: intent.clone(),
            client_id: new.client_id,
            supported_strategies: if routes.is_empty() {
                settings::current(cx).await?.default_strategies.clone()
            } else {
                vec![ENTERPRISE_SSO.to_owned()]
            },
            enterprise_connection_id: if let [only] = routes.as_slice() { Some(only.id) } else { None },
            challenge: None,
            signed_in: None,
            expires_at: tx.now + LIFETIME,
            created_at: tx.now,
            updated_at: tx.now,
        };
        tx.put(&sign_in)?;
        sign_in.view(tx).await
    })
}

pub async fn get(cx: &Cx, id: SignInId) -> Result<SignInView> {
    let tx = &mut cx.reader();
    load(tx, id).await?.view(tx).await
}
