//! Removes what a deleted organization leaves behind. None of it grants anything by then.

use crate::connections::{self, Connection};
use crate::organizations::memberships::{self, Membership};
use crate::organizations::tombstone::Tombstone;
use crate::ownership::domains::{self, Domain};
use crate::people::offers;
use crate::platform::store::{Item, Listing, transact};
use crate::{Cx, Result};

/// Each step commits by itself, so the work can be cut short and taken up again.
pub(super) async fn finish(cx: &Cx, tombstone: Tombstone) -> Result<()> {
    let organization = tombstone.organization_id;
    for id in &tombstone.connection_ids {
        transact!(cx, |tx| match tx.get::<Connection>(connections::key(*id)).await? {
            Some(connection) => connections::discard(tx, &connection).await,
            None => Ok(()),
        })?;
    }
    offers::cleanup::discard_all(cx, organization).await?;
    cx.store
        .drain(&Listing::table(organization, ""), |row| async move {
            transact!(cx, |tx| match tx.peek_row(row.key.clone()).await?.cloned() {
                Some(row) if row.kind == Domain::TYPE => domains::discard(tx, &row.decode()?).await,
                Some(row) if row.kind == Membership::TYPE => memberships::discard(tx, &row.decode()?).await,
                _ => tx.delete(row.key.clone()).await,
            })
        })
        .await?;
    transact!(cx, |tx| tx.delete(tombstone.key()).await)
}
