//! Has the sweeper remove what a deleted organization leaves behind.

use serde::{Deserialize, Serialize};

use crate::organizations::routes::Routes;
use crate::platform::clock::Millis;
use crate::platform::id::{ConnectionId, OrganizationId};
use crate::platform::store::{Item, Key, Placement, Queue};

#[derive(Serialize, Deserialize)]
pub(crate) struct Tombstone {
    pub organization_id: OrganizationId,
    pub connection_ids: Vec<ConnectionId>,
    pub deleted_at: Millis,
    /// Set once it is tidied, until no sign-in or sign-up can still add to it.
    #[serde(default)]
    pub again_at: Option<Millis>,
}

impl Item for Tombstone {
    const TYPE: &'static str = "organization_tombstone";

    fn key(&self) -> Key {
        Key::new(format_args!("{}#deleted", self.organization_id), "tombstone")
    }

    fn placement(&self) -> Placement {
        Placement::default().due(Queue::DeletedOrganizations, Some(self.again_at.unwrap_or(self.deleted_at)))
    }
}

impl Tombstone {
    pub fn new(routes: &Routes, now: Millis) -> Self {
        let connection_ids = routes.connections.iter().map(|route| route.id).collect();
        Self { organization_id: routes.organization_id, connection_ids, deleted_at: now, again_at: None }
    }
}
