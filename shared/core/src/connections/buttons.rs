//! The "Continue with …" buttons of the hosted sign-in page, kept as lists that it can read directly.

use serde::{Deserialize, Serialize};

use super::Connection;
use crate::Result;
use crate::platform::id::{ConnectionId, OrganizationId};
use crate::platform::store::{Item, Key, Listing, Tx};

const SORT_PREFIX: &str = "button#";
const MAX_SHOWN: usize = 50;

#[derive(PartialEq, Serialize, Deserialize)]
struct Button {
    /// `None` shows it to everyone.
    organization_id: Option<OrganizationId>,
    connection_id: ConnectionId,
}

impl Item for Button {
    const TYPE: &'static str = "button";

    fn key(&self) -> Key {
        Key::new(partition(self.organization_id), format_args!("{SORT_PREFIX}{}", self.connection_id))
    }
}

fn partition(organization: Option<OrganizationId>) -> String {
    organization.map_or("buttons".into(), |id| id.to_string())
}

fn buttons_of(connection: Option<&Connection>) -> Vec<Button> {
    let Some(connection) = connection.filter(|connection| connection.is_active()) else { return Vec::new() };
    let organizations = connection.audience.organizations.iter().filter(|entry| entry.show_as_button);
    let places =
        organizations.map(|entry| Some(entry.organization_id)).chain(connection.show_as_button.then_some(None));
    places.map(|organization_id| Button { organization_id, connection_id: connection.id }).collect()
}

pub(super) async fn record(tx: &mut Tx, before: Option<&Connection>, after: Option<&Connection>) -> Result<()> {
    let (before, after) = (buttons_of(before), buttons_of(after));
    for dropped in before.iter().filter(|button| !after.contains(button)) {
        tx.delete(dropped.key()).await?;
    }
    after.iter().filter(|button| !before.contains(button)).try_for_each(|added| tx.put(added))
}

/// The active connections that have a button for `organization`, then those that have one for everyone.
pub(crate) async fn shown(tx: &mut Tx, organization: Option<OrganizationId>) -> Result<Vec<Connection>> {
    let mut ids = Vec::new();
    for place in organization.map(Some).into_iter().chain([None]) {
        let stretch = tx.cx.store.stretch(&Listing::table(partition(place), SORT_PREFIX), None, MAX_SHOWN).await?;
        for (_, row) in stretch.rows {
            ids.extend(Some(row.decode::<Button>()?.connection_id).filter(|id| !ids.contains(id)));
        }
    }
    super::peek_all(tx, ids).await
}

pub(crate) async fn any_for(tx: &mut Tx, organization: OrganizationId) -> Result<bool> {
    Ok(!tx.cx.store.stretch(&Listing::table(organization, SORT_PREFIX), None, 1).await?.rows.is_empty())
}
