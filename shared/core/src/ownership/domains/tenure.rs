//! A tenure is one unbroken stretch in which an organization holds a domain verified.
//!
//! What a domain offers names its tenure and is counted under it. Ending the tenure therefore voids
//! any number of offers, and zeroes their counters, in one write.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::platform::clock::Millis;
use crate::platform::id::TenureId;
use crate::platform::store::{Item, Key, Placement, Queue, Tx};

/// Colleagues who come at once count on different items, so that they need not queue for one. It can only ever grow.
const TALLIES: u32 = 8;

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Invitations,
    /// Suggestions and membership requests.
    Suggestions,
}

impl Counter {
    fn name(self) -> &'static str {
        match self {
            Self::Invitations => "invitations",
            Self::Suggestions => "suggestions",
        }
    }

    pub fn add(self, tx: &mut Tx, tenure: TenureId, amount: i64) {
        tx.add(tally_key(tenure, tx.lot % TALLIES), "tally", self.name(), amount);
    }

    pub async fn read(self, tx: &mut Tx, tenure: Option<TenureId>) -> Result<i64> {
        let Some(tenure) = tenure else { return Ok(0) };
        tx.foresee(tally_keys(tenure));
        let mut total = 0;
        for key in tally_keys(tenure) {
            total += tx.peek_row(key).await?.map_or(0, |row| row.count(self.name()));
        }
        Ok(total)
    }
}

/// Only their sum means anything: one may be negative.
pub(crate) fn tally_keys(tenure: TenureId) -> impl Iterator<Item = Key> {
    (0..TALLIES).map(move |number| tally_key(tenure, number))
}

fn tally_key(tenure: TenureId, number: u32) -> Key {
    if number == 0 { Key::new(tenure, "tally") } else { Key::new(tenure, format_args!("tally#{number}")) }
}

/// Has the sweeper write down, with their events, the offers that are already void.
#[derive(Serialize, Deserialize)]
pub(crate) struct Ended {
    pub tenure: TenureId,
    pub ended_at: Millis,
    /// Set once they are written down, until no sign-in or sign-up can still add one.
    #[serde(default)]
    pub again_at: Option<Millis>,
}

impl Item for Ended {
    const TYPE: &'static str = "ended_tenure";

    fn key(&self) -> Key {
        Key::new(self.tenure, "ended")
    }

    fn placement(&self) -> Placement {
        Placement::default().due(Queue::EndedTenures, Some(self.again_at.unwrap_or(self.ended_at)))
    }
}

impl Ended {
    pub fn new(tenure: TenureId, ended_at: Millis) -> Self {
        Self { tenure, ended_at, again_at: None }
    }
}
