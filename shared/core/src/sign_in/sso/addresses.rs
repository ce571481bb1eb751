//! Which address counts, when an identity provider sends several.

use super::Asserted;
use super::round_trip::RoundTrip;
use crate::Result;
use crate::connections::Connection;
use crate::people::users::reach::{self, Statement};
use crate::platform::names::EmailAddress;
use crate::platform::store::Tx;

/// Each may cost a read.
const MAX_CONSIDERED: usize = 20;

/// Of those that the connection may speak for: the known user's, else the typed one, else the first.
pub(super) async fn choose(
    tx: &mut Tx,
    connection: &Connection,
    asserted: &mut Asserted,
    trip: Option<&RoundTrip>,
) -> Result<()> {
    if asserted.other_addresses.is_empty() {
        return Ok(());
    }
    let sent: Vec<_> = [&asserted.address].into_iter().chain(&asserted.other_addresses).collect();
    let typed = trip.and_then(|trip| trip.login_hint.as_ref());
    let planned = trip.and_then(|trip| trip.trial.as_ref()).map_or(&[][..], |trial| &trial.domains);
    let names: Vec<_> = connection.domains.iter().map(|listed| &listed.name).chain(planned).collect();
    let is_listed = |address: &&EmailAddress| names.iter().any(|name| address.domain().is_within(name));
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
