//! The record of who belongs to an organization, and in what role.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::deployment::settings;
use crate::organizations::{self, access};
use crate::platform::clock::Millis;
use crate::platform::events::EventType;
use crate::platform::id::{Id, MembershipId, OrganizationId, UserId};
use crate::platform::store::{Index, Item, Key, Listing, Placement, Tx, transact};
use crate::{Cx, Error, Page, PageRequest, Result};

const SORT_PREFIX: &str = "member#";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Membership {
    id: MembershipId,
    organization_id: OrganizationId,
    user_id: UserId,
    pub role: String,
    created_at: Millis,
    updated_at: Millis,
}

impl Item for Membership {
    const TYPE: &'static str = "membership";

    fn key(&self) -> Key {
        key(self.organization_id, self.user_id)
    }

    fn placement(&self) -> Placement {
        Placement::default().listed(Index::First, list_of_user(self.user_id), self.id)
    }
}

pub(crate) fn key(organization: OrganizationId, user: UserId) -> Key {
    Key::new(organization, format_args!("{SORT_PREFIX}{user}"))
}

fn list_of_user(user: UserId) -> String {
    format!("{user}#memberships")
}

#[derive(Serialize, ToSchema)]
#[schema(as = OrganizationMembership)]
pub struct MembershipView {
    object: &'static str,
    id: MembershipId,
    organization_id: OrganizationId,
    user_id: UserId,
    role: String,
    created_at: i64,
    updated_at: i64,
}

impl Membership {
    pub fn view(&self) -> MembershipView {
        let Self { id, organization_id, user_id, role, created_at, updated_at } = self.clone();
        MembershipView { object: "organization_membership", id, organization_id, user_id, role, created_at, updated_at }
    }

    fn announce(&self, tx: &mut Tx, event_type: EventType) -> Result<()> {
        tx.emit(event_type, Some(self.organization_id), &self.view())
    }
}

pub(crate) async fn find(tx: &mut Tx, organization: OrganizationId, user: UserId) -> Result<Option<Membership>> {
    tx.get(key(organization, user)).await
}

pub(crate) async fn load(tx: &mut Tx, organization: OrganizationId, user: UserId) -> Result<Membership> {
    organizations::load(tx, organization).await?;
    find(tx, organization, user).await?.ok_or_else(|| Error::not_found(MembershipId::NOUN))
}

/// Only the record. `members::admit` is the way in.
pub(crate) fn add(tx: &mut Tx, organization_id: OrganizationId, user_id: UserId, role: String) -> Result<Membership> {
    let id = MembershipId::generate(tx.cx.clock());
    let membership = Membership { id, organization_id, user_id, role, created_at: tx.now, updated_at: tx.now };
    tx.put(&membership)?;
    membership.announce(tx, EventType::MembershipCreated)?;
    Ok(membership)
}

pub(crate) async fn discard(tx: &mut Tx, membership: &Membership) -> Result<()> {
    tx.delete(membership.key()).await?;
    membership.announce(tx, EventType::MembershipDeleted)
}

/// The role that an admin asks for, or else the organization's default, if the actor may grant it.
pub(crate) async fn grantable_role(tx: &mut Tx, organization: OrganizationId, asked: Option<&str>) -> Result<String> {
    let default = organizations::load(tx, organization).await?.default_role;
    let settings = settings::current(&tx.cx).await?;
    let role = asked.map_or_else(|| Ok(settings.first_role([&default])), |role| settings.known_role("role", role))?;
    access::require_to_manage_role(tx, organization, &role).await?;
    Ok(role)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MembershipFields {
    role: String,
}

pub async fn update(
    cx: &Cx,
    organization: OrganizationId,
    user: UserId,
    fields: &MembershipFields,
) -> Result<MembershipView> {
    transact!(cx, |tx| {
        let mut membership = load(tx, organization, user).await?;
        access::require_to_manage_role(tx, organization, &membership.role).await?;
        let role = grantable_role(tx, organization, Some(&fields.role)).await?;
        if role != membership.role {
            (membership.role, membership.updated_at) = (role, tx.now);
            tx.put(&membership)?;
            membership.announce(tx, EventType::MembershipUpdated)?;
        }
        Ok(membership.view())
    })
}

pub async fn list_of_organization(
    cx: &Cx,
    organization: OrganizationId,
    request: &PageRequest,
) -> Result<Page<MembershipView>> {
    organizations::load(&mut cx.reader(), organization).await?;
    let page = cx.store.page(&Listing::table(organization, SORT_PREFIX), request, |_: &Membership| true).await?;
    Ok(page.map(|membership| membership.view()))
}

pub(crate) async fn of_user(tx: &mut Tx, user: UserId, request: &PageRequest) -> Result<Page<MembershipView>> {
    let mut page =
        tx.cx.store.page(&Listing::index(Index::First, list_of_user(user)), request, |_: &Membership| true).await?;
    organizations::retain_live(tx, &mut page.data, |membership| membership.organization_id).await?;
    Ok(page.map(|membership| membership.view()))
}
