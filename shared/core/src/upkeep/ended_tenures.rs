//! Writes down, with their events, the offers that a domain's ended tenure has already voided.

use super::second_look;
use crate::ownership::domains::tenure::{Ended, tally_keys};
use crate::people::offers;
use crate::platform::store::transact;
use crate::{Cx, Result};

pub(super) async fn finish(cx: &Cx, ended: Ended) -> Result<()> {
    let began_at = cx.now();
    offers::cleanup::settle_tenure(cx, ended.tenure).await?;
    transact!(cx, |tx| {
        tx.foresee(tally_keys(ended.tenure));
        for key in tally_keys(ended.tenure) {
            tx.delete(key).await?;
        }
        second_look::close(tx, &ended, ended.ended_at, began_at, |ended, at| ended.again_at = Some(at)).await
    })
}
