//! Which address counts, when an identity provider sends several.

use super::round_trip::RoundTrip;
use super::{Asserted, subjects};
use crate::Result;
use crate::connections::Connection;
use crate::people::users;
use crate::people::users::reach::{self, Statement};
use crate::platform::names::EmailAddress;
use crate::platform::store::Tx;

/// Each may cost a read.
const MAX_CONSIDERED: usize = 20;

/// Of those that the connection may speak for and that suit this person best: the typed one, else the first.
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
    let best = likeliest(tx, connection, asserted, &eligible).await?;
    if let Some(chosen) = typed.filter(|typed| best.contains(typed)).or(best.first().copied()) {
        asserted.address = chosen.clone();
    }
    Ok(())
}

/// The known user's, else the one that is the subject. A new subject is rather a user who has one of them than a
/// newcomer, but not a colleague who signs in here under another.
async fn likeliest<'a>(
    tx: &mut Tx,
    connection: &Connection,
    asserted: &Asserted,
    eligible: &[&'a EmailAddress],
) -> Result<Vec<&'a EmailAddress>> {
    let is_lasting = !subjects::may_change(connection, asserted);
    let [mut own, mut named, mut unlinked, mut others] = <[Vec<_>; 4]>::default();
    let mut is_known = false;
    for address in eligible.iter().copied().take(MAX_CONSIDERED) {
        let statement = Statement { address, ..asserted.statement() };
        let user = statement.known_user(tx, connection).await?;
        is_known |= user.is_some();
        let owner = users::with_verified_address(tx, address).await?;
        match owner.map(|owner| owner.signs_in_at(connection)) {
            _ if user.is_some_and(|user| user.address.as_given() == address) => own.push(address),
            _ if asserted.subject.is_some() && statement.is_subject_the_address() => named.push(address),
            Some(false) => unlinked.push(address),
            Some(true) if is_lasting => {}
            // Where subjects may change, the one who signs in here may be this very person.
            Some(true) | None => others.push(address),
        }
    }
    let (first, second) = if is_known { (others, unlinked) } else { (unlinked, others) };
    Ok([own, named, first, second].into_iter().find(|list| !list.is_empty()).unwrap_or_else(|| eligible.to_vec()))
}
