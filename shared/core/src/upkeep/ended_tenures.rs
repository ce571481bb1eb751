//! Writes down, with their events, the offers that a domain's ended tenure has already voided.

use crate::ownership::domains::tenure::{Ended, tally_key};
use crate::people::offers;
use crate::platform::store::{Item, transact};
use crate::{Cx, Result};

pub(super) async fn finish(cx: &Cx, ended: Ended) -> Result<()> {
    offers::cleanup::settle_tenure(cx, ended.tenure).await?;
    transact!(cx, |tx| {
        tx.delete(tally_key(ended.tenure)).await?;
        tx.delete(ended.key()).await
    })
}
