//! Linking an identity by hand: the operator's word that a subject is this user.

use serde::Deserialize;
use utoipa::ToSchema;

use super::identities::{IdentityView, MAX_IDENTITIES, already_linked};
use super::reach::{Case, Decision, Obstacle, Refusal};
use crate::platform::id::{ConnectionId, UserId};
use crate::platform::input;
use crate::platform::store::transact;
use crate::{Cx, Error, Result, connections};

const MAX_SUBJECT: usize = 1024;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewIdentity {
    connection_id: ConnectionId,
    /// The SAML NameID or the OIDC `sub`, as in an `account_link_required` error.
    subject: String,
}

pub async fn link(cx: &Cx, user_id: UserId, new: &NewIdentity) -> Result<IdentityView> {
    let subject = input::line("subject", &new.subject, MAX_SUBJECT)?;
    transact!(cx, |tx| {
        let user = super::load(tx, user_id).await?;
        let connection = connections::find(tx, new.connection_id).await?;
        let Some((connection, issuer)) =
            connection.as_ref().and_then(|found| Some((found, found.federation.idp.issuer()?)))
        else {
            return Err(Error::invalid(
                "connection_id",
                "`connection_id` must name a connection whose entity id or issuer is set.",
            ));
        };
        let case = Case::by_hand(tx, connection, issuer, &subject, user).await?;
        match case.decide() {
            Decision::Refuse(Refusal::AlreadyLinked) => Err(already_linked()),
            Decision::Refuse(Refusal::LinkRequired(Obstacle::NoRoom)) => Err(Error::conflict(
                "quota_exceeded",
                format!("A user can have {MAX_IDENTITIES} identities. Unlink one first."),
            )),
            Decision::Refuse(_) => Err(Error::refused(
                "email_domain_not_verified",
                "The connection's organization does not hold this user's latest verified address, so its identity \
                 provider could not sign them in. Verify that domain for it, or verify another address for the user.",
            )),
            Decision::Admit(admission) => {
                let mut reached = case.carry_out(tx, admission).await?;
                super::save(tx, reached.before.as_ref(), &mut reached.user).await?;
                Ok(reached.identity.view(user_id))
            }
        }
    })
}
