//! Whose a user is: the organization that holds their latest verified address, if they came under it.

use super::address::{Anchor, Past};
use super::identities::{Identity, Origin};
use super::reach::Custody;
use super::{Address, User};
use crate::Result;
use crate::ownership::domains::holder;
use crate::ownership::domains::succession::History;
use crate::platform::id::OrganizationId;
use crate::platform::names::EmailAddress;
use crate::platform::store::Tx;

impl User {
    /// For a user of format 1, as much as their present address tells.
    fn known_past(&self) -> Past {
        match (&self.past, &self.address) {
            (Past::Unrecorded, Address::Verified(address)) => {
                Past::Verified(Anchor { address: address.clone(), since: self.created_at, home: None })
            }
            (Past::Unrecorded, Address::Untrusted(_)) => Past::NeverVerified,
            (past, _) => past.clone(),
        }
    }

    pub(crate) fn has_ever_verified(&self) -> bool {
        self.known_past() != Past::NeverVerified
    }

    /// Whether it is their address now, or the latest that they verified.
    pub(super) fn goes_by(&self, address: &EmailAddress) -> bool {
        self.address.as_given() == address
            || matches!(self.known_past(), Past::Verified(anchor) if anchor.address == *address)
    }

    /// Makes the user this organization's, whoever held their domain before.
    pub(super) fn settle_in(&mut self, organization: OrganizationId) {
        if let Past::Verified(anchor) = self.known_past() {
            self.past = Past::Verified(Anchor { home: Some(organization), ..anchor });
        }
    }
}

/// Carries the past of `before` over to `user`, whose address is new or changed.
pub(super) async fn follow_address(tx: &mut Tx, before: Option<&User>, user: &mut User) -> Result<()> {
    if let Some(before) = before.filter(|_| user.past == Past::Unrecorded) {
        user.past = before.known_past();
    }
    let Some(address) = user.verified_address().cloned() else { return Ok(()) };
    match &mut user.past {
        // Verifying again at the same domain must not hand the user to its new owner.
        Past::Verified(anchor) if anchor.address.domain() == address.domain() => anchor.address = address,
        past => {
            let domain = address.domain();
            let owner = holder::applicable(tx, &domain).await?.filter(|holder| holder.strength.is_ownership());
            let home = holder::routable(tx, &domain).await?.or(owner).map(|holder| holder.organization_id);
            *past = Past::Verified(Anchor { address, since: tx.now, home });
            user.home_organization = None;
        }
    }
    Ok(())
}

/// An organization that has only an inbox's proof has no users of its own, until they become its members.
pub(crate) async fn note_membership(tx: &mut Tx, user: &mut User, organization: OrganizationId) -> Result<()> {
    let Past::Verified(anchor @ Anchor { home: None, .. }) = user.known_past() else { return Ok(()) };
    let domain = anchor.address.domain();
    if user.home_organization.is_none()
        && holder::applicable(tx, &domain).await?.is_some_and(|holder| holder.organization_id == organization)
        && !History::of(tx, &domain).await?.is_held_since(anchor.since)
    {
        user.settle_in(organization);
        tx.put(user)?;
    }
    Ok(())
}

/// `identity` is the user's at the connection that asks, if it has come through one.
pub(super) async fn of(
    tx: &mut Tx,
    user: &User,
    organization: OrganizationId,
    identity: Option<&Identity>,
) -> Result<Custody> {
    let anchor = match user.known_past() {
        Past::Unrecorded => return Ok(Custody::Unknown),
        Past::NeverVerified => return Ok(Custody::NeverVerified),
        Past::Verified(anchor) => anchor,
    };
    let domain = anchor.address.domain();
    if holder::routable(tx, &domain).await?.is_none_or(|holder| holder.organization_id != organization) {
        return Ok(Custody::Foreign);
    }
    let came_under_it = match anchor.home {
        Some(home) => home == organization,
        None => is_first_holder(History::of(tx, &domain).await?, &anchor, user, organization, identity),
    };
    Ok(if came_under_it { Custody::Own } else { Custody::Inherited })
}

fn is_first_holder(
    history: History,
    anchor: &Anchor,
    user: &User,
    organization: OrganizationId,
    identity: Option<&Identity>,
) -> bool {
    // Format 1 noted a home also when a user came back under a later owner, so by itself that is no proof.
    let history =
        if user.home_organization == Some(organization) { history.outranked_by(organization) } else { history };
    // Nor did it note a link by hand. But it made no other link after a change of owner.
    let linked_at = identity.filter(|identity| identity.origin == Origin::Unrecorded);
    let linked_at = linked_at.map(|identity| identity.created_at.max(anchor.since));
    if linked_at.is_some_and(|time| history.is_first_since(time, organization)) {
        return true;
    }
    user.home_organization.is_none_or(|home| home == organization)
        && (history.is_first_since(anchor.since, organization)
            || linked_at.is_some_and(|time| history.was_nearest_at(time, organization)))
}
