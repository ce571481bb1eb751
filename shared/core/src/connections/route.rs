//! Keeps a connection's entry in its organization's routes, within the quotas.

use super::Connection;
use crate::organizations::routes::{self, Route};
use crate::platform::store::Tx;
use crate::{Error, Result};

const MAX_CONNECTIONS: usize = 100;
/// Deleting a domain rewrites every connection that lists it, in one transaction.
const MAX_CONNECTIONS_PER_DOMAIN: usize = 40;

impl From<&Connection> for Route {
    fn from(connection: &Connection) -> Self {
        let mut organization_ids = connection.audience.organization_ids();
        organization_ids.retain(|id| *id != connection.organization_id);
        organization_ids.insert(0, connection.organization_id);
        Self {
            id: connection.id,
            name: connection.name.clone(),
            is_active: connection.is_active(),
            domain_ids: connection.domains.iter().map(|domain| domain.id).collect(),
            clients: connection.audience.clients.clone(),
            organization_ids,
        }
    }
}

pub(super) async fn record(tx: &mut Tx, connection: &Connection) -> Result<()> {
    let mut routes = routes::load(tx, connection.organization_id).await?;
    match routes.connections.iter_mut().find(|route| route.id == connection.id) {
        Some(route) => *route = connection.into(),
        None => routes.connections.push(connection.into()),
    }
    let over_quota = |message| Err(Error::refused("enterprise_connection_quota_exceeded", message));
    if routes.connections.len() > MAX_CONNECTIONS {
        return over_quota(format!("An organization can have {MAX_CONNECTIONS} connections. Delete one first."));
    }
    if let Some(domain) =
        connection.domains.iter().find(|domain| routes.listing(domain.id).count() > MAX_CONNECTIONS_PER_DOMAIN)
    {
        return over_quota(format!(
            "{MAX_CONNECTIONS_PER_DOMAIN} connections list {} already, which is the most.",
            domain.name
        ));
    }
    tx.put(&routes)
}

pub(super) async fn strike(tx: &mut Tx, connection: &Connection) -> Result<()> {
    let mut routes = routes::load(tx, connection.organization_id).await?;
    routes.connections.retain(|route| route.id != connection.id);
    tx.put(&routes)
}
