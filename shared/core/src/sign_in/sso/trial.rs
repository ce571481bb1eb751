//! A test of settings that are not the connection's yet. Its round trip carries them, and keeps the outcome for
//! whoever began it.

use homerealm_federation::Failure;
use serde::{Deserialize, Serialize};

use super::Asserted;
use super::round_trip::{self, Purpose, RoundTrip};
use crate::connections::Federation;
use crate::platform::clock::Millis;
use crate::platform::id::ConnectionId;
use crate::platform::names::DomainName;
use crate::platform::store::Tx;
use crate::platform::token::Digest;
use crate::{Result, Secret};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub federation: Federation,
    /// The names that the connection is going to list.
    pub domains: Vec<DomainName>,
    pub kept_until: Millis,
    pub outcome: Option<Result<Asserted, Failure>>,
}

/// Returns the trip's token.
pub(crate) fn begin(tx: &mut Tx, connection: ConnectionId, purpose: Purpose, trial: Trial) -> Result<Secret> {
    let (mut trip, token) = RoundTrip::new(tx, connection, purpose, None);
    trip.expires_at = trip.expires_at.min(trial.kept_until);
    trip.trial = Some(Box::new(trial));
    tx.put(&trip).map(|()| token)
}

/// It outlasts its trip's 30 minutes.
pub(crate) async fn find(tx: &mut Tx, trip: &Digest) -> Result<Option<Box<Trial>>> {
    Ok(tx.peek::<RoundTrip>(round_trip::key(trip)).await?.and_then(|trip| trip.trial))
}

pub(crate) async fn revise(tx: &mut Tx, trip: &Digest, federation: &Federation) -> Result<()> {
    change(tx, trip, |trip| trip.trial.iter_mut().for_each(|trial| trial.federation = federation.clone())).await
}

/// Drops its settings and what it found. A browser that is still on its way is told `reason`.
pub(crate) async fn withdraw(tx: &mut Tx, trip: &Digest, reason: Option<&str>) -> Result<()> {
    change(tx, trip, |trip| (trip.trial, trip.withdrawn_because) = (None, reason.map(str::to_owned))).await
}

async fn change(tx: &mut Tx, trip: &Digest, edit: impl FnOnce(&mut RoundTrip)) -> Result<()> {
    let Some(mut trip) = tx.get(round_trip::key(trip)).await? else { return Ok(()) };
    edit(&mut trip);
    tx.put(&trip)
}
