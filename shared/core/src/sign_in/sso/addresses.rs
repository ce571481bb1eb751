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

/// The known user's. A new subject is rather a user who has one of them, but not a colleague with another subject.
async fn likeliest<'a>(
    tx: &mut Tx,
    connection: &Connection,
    asserted: &Asserted,
    eligible: &[&'a EmailAddress],
) -> Result<Vec<&'a EmailAddress>> {
    let statement_of = |address| Statement { address, ..asserted.statement() };
    let is_named = |address| asserted.subject.is_some() && statement_of(address).is_subject_the_address();
    let is_lasting = !subjects::may_change(connection, asserted) || eligible.iter().copied().any(is_named);
    let (mut own, mut claimable, mut unowned, mut is_known) = (Vec::new(), Vec::new(), Vec::new(), false);
    for address in eligible.iter().copied().take(MAX_CONSIDERED) {
        let user = statement_of(address).known_user(tx, connection).await?;
        is_known |= user.is_some();
        if user.is_some_and(|user| user.address.as_given() == address) {
            own.push(address);
        } else if users::with_verified_address(tx, address).await?.is_none() {
            unowned.push(address);
        } else if !is_lasting || !statement_of(address).has_another_subject(tx, connection).await? {
            claimable.push(address);
        }
    }
    let (first, second) = if is_known { (unowned, claimable) } else { (claimable, unowned) };
    Ok([own, first, second].into_iter().find(|list| !list.is_empty()).unwrap_or_else(|| eligible.to_vec()))
}
