//! A key that is narrowed to one user's rights, and what that user's own address does for them.

use crate::ownership::domains::{self, DomainFields, DomainView};
use crate::people::users;
use crate::platform::id::{Id, OrganizationId, UserId};
use crate::platform::store::transact;
use crate::{Actor, App, Cx, Error, Result};

/// Turns the value of the acting-user header into an actor.
pub async fn act_as_user(app: &App, id: &str) -> Result<Cx> {
    let unknown = || Error::forbidden("Homerealm-Acting-User must be the id of an existing user.");
    let id = UserId::parse(id).ok_or_else(unknown)?;
    let cx = app.acting_as(Actor::User(id));
    users::find(&mut cx.reader(), id).await?.ok_or_else(unknown)?;
    Ok(cx)
}

/// An acting user's own verified address proves its domain.
pub async fn create_domain(cx: &Cx, organization: OrganizationId, fields: &DomainFields) -> Result<DomainView> {
    let name = fields.new_name()?;
    transact!(cx, |tx| {
        let user = match cx.acting_user() {
            Some(id) => Some(users::load(tx, id).await?),
            None => None,
        };
        domains::create(tx, organization, &name, fields, user.as_ref().and_then(|user| user.verified_address())).await
    })
}
