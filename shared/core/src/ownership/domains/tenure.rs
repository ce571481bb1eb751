//! A tenure is one unbroken stretch in which an organization holds a domain verified.
//!
//! What a domain offers names its tenure and is counted under it. Ending the tenure therefore voids
//! any number of offers, and zeroes their counters, in one write.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::platform::clock::Millis;
use crate::platform::id::TenureId;
use crate::platform::store::{Item, Key, Placement, Queue, Tx};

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
        tx.add(tally_key(tenure), "tally", self.name(), amount);
    }

    pub async fn read(self, tx: &mut Tx, tenure: Option<TenureId>) -> Result<i64> {
        let Some(tenure) = tenure else { return Ok(0) };
        Ok(tx.peek_row(tally_key(tenure)).await?.map_or(0, |row| row.count(self.name())))
    }
}

pub(crate) fn tally_key(tenure: TenureId) -> Key {
    Key::new(tenure, "tally")
}

/// Has the sweeper write down, with their events, the offers that are already void.
#[derive(Serialize, Deserialize)]
pub(crate) struct Ended {
    pub tenure: TenureId,
    ended_at: Millis,
}

impl Item for Ended {
    const TYPE: &'static str = "ended_tenure";

    fn key(&self) -> Key {
        Key::new(self.tenure, "ended")
    }

    fn placement(&self) -> Placement {
        Placement::default().due(Queue::EndedTenures, Some(self.ended_at))
    }
}

impl Ended {
    pub fn new(tenure: TenureId, ended_at: Millis) -> Self {
        Self { tenure, ended_at }
    }
}
