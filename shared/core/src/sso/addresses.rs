//! Which address counts, when an identity provider sends several.

use super::Asserted;
use crate::Result;
use crate::connections::Connection;
use crate::names::EmailAddress;
use crate::store::Tx;
use crate::users::reach::{self, Statement};

/// Each may cost a read.
const MAX_CONSIDERED: usize = 20;

/// Of those that the connection may speak for: the known user's, else the typed one, else the first.
pub(super) async fn choose(
    tx: &mut Tx,
    connection: &Connection,
    asserted: &mut Asserted,
    typed: Option<&EmailAddress>,
) -> Result<()> {
    if asserted.other_addresses.is_empty() {
        return Ok(());
    }
    let sent: Vec<_> = [&asserted.address].into_iter().chain(&asserted.other_addresses).collect();
    let is_listed =
        |address: &&EmailAddress| connection.domains.iter().any(|listed| address.domain().is_within(&listed.name));
    let listed: Vec<_> = sent.iter().copied().filter(is_listed).take(MAX_CONSIDERED).collect();
    let mut trusted = Vec::new();
    for address in &listed {
        trusted.extend(reach::speaks_for(tx, connection, address).await?.then_some(*address));
    }
    // With none, it is refused or external, and the one that comes closest is the one to show.
    let eligible = [trusted, listed, sent].into_iter().find(|list| !list.is_empty()).unwrap_or_default();
    let mut known = None;
    for address in eligible.iter().copied().take(MAX_CONSIDERED) {
        let user = Statement { address, ..asserted.statement() }.known_user(tx, connection).await?;
        known = known.or(user.is_some_and(|user| user.address.as_given() == address).then_some(address));
    }
    if let Some(chosen) = known.or(typed.filter(|typed| eligible.contains(typed))).or(eligible.first().copied()) {
        asserted.address = chosen.clone();
    }
    Ok(())
}
