//! Writes down offers that have lapsed, and removes those whose user or organization is gone.

use super::{Offer, OfferId, OfferKind, OfferStatus, close, list_of_tenure};
use crate::platform::id::{OrganizationId, TenureId};
use crate::platform::store::{Index, Item, Listing, Tx, transact};
use crate::{Cx, Result};

/// Stores the status, and writes the event, of an offer that has expired or become void.
pub(crate) async fn settle(cx: &Cx, listed: Offer) -> Result<()> {
    transact!(cx, |tx| {
        let Some(mut offer) = super::find(tx, listed.id).await? else { return Ok(()) };
        match offer.current_status(tx).await? {
            status if status == offer.status => Ok(()),
            lapsed => close(tx, &mut offer, lapsed).await,
        }
    })
}

pub(crate) async fn settle_tenure(cx: &Cx, tenure: TenureId) -> Result<()> {
    cx.store
        .drain(
            &Listing::index(Index::Third, list_of_tenure(tenure)),
            |row| async move { settle(cx, row.decode()?).await },
        )
        .await
}

pub(crate) async fn erase(tx: &mut Tx, id: OfferId) -> Result<()> {
    let Some(mut offer) = super::find(tx, id).await? else { return Ok(()) };
    if offer.status == OfferStatus::Pending {
        close(tx, &mut offer, OfferStatus::Revoked).await?;
    }
    tx.delete(offer.key()).await
}

pub(crate) async fn discard_all(cx: &Cx, organization: OrganizationId) -> Result<()> {
    for kind in OfferKind::ALL {
        cx.store
            .drain(&Listing::index(Index::First, kind.list_of(organization)), |row| async move {
                let id = row.decode::<Offer>()?.id;
                transact!(cx, |tx| erase(tx, id).await)
            })
            .await?;
    }
    Ok(())
}
