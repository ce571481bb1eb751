//! Deleting a domain, which also takes it off every connection.

use crate::organizations::routes;
use crate::ownership::domains;
use crate::platform::id::{DomainId, OrganizationId};
use crate::platform::store::transact;
use crate::{Cx, Error, Result};

pub async fn delete(cx: &Cx, organization: OrganizationId, id: DomainId) -> Result<()> {
    transact!(cx, |tx| {
        domains::delete(tx, organization, id).await?;
        let listing: Vec<_> = routes::load(tx, organization).await?.listing(id).map(|route| route.id).collect();
        for connection in listing {
            let before = super::find(tx, connection).await?.ok_or_else(Error::stale)?;
            let mut connection = before.clone();
            connection.domains.retain(|attached| attached.id != id);
            super::save(tx, Some(&before), &mut connection).await?;
        }
        Ok(())
    })
}
