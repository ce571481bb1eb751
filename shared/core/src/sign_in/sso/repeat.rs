//! Some identity providers' pages post their answer twice, and the browser follows only the second reply.
//! So for a moment an identical answer lands where the first did. It gets the same code, which still works once.

use serde::{Deserialize, Serialize};

use super::{Landing, TestOutcome, code, with_query};
use crate::platform::clock::{Millis, SECOND};
use crate::platform::store::Tx;
use crate::platform::token::{Digest, random_hex};
use crate::{Result, Secret};

const WINDOW: Millis = 10 * SECOND;

/// An identity provider's answer as the browser brought it. Only that browser should know it.
pub(super) struct Delivery(Secret);

impl Delivery {
    pub fn of(answer: &str) -> Self {
        Self(Digest::of(&["delivery", answer]).to_string().into())
    }

    /// It takes both the answer, which is not stored, and the salt, which never leaves the table.
    fn code(&self, salt: &str) -> Secret {
        Digest::of(&["code", salt, self.0.expose()]).to_string().into()
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Destination {
    Url(String),
    /// This URL, with the one-time code added.
    WithCode(String),
    Report(Box<TestOutcome>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct FirstAnswer {
    delivery: Digest,
    salt: String,
    at: Millis,
    destination: Destination,
}

impl FirstAnswer {
    pub fn new(tx: &Tx, delivery: &Delivery, destination: Destination) -> Self {
        Self { delivery: delivery.0.digest(), salt: random_hex(), at: tx.now, destination }
    }

    pub fn code(&self, delivery: &Delivery) -> Secret {
        delivery.code(&self.salt)
    }

    pub fn landing(&self, delivery: &Delivery) -> Landing {
        match &self.destination {
            Destination::Url(url) => Landing::Redirect(url.clone()),
            Destination::WithCode(url) => Landing::Redirect(with_query(url, [("code", self.code(delivery).expose())])),
            Destination::Report(outcome) => Landing::Tested(outcome.clone()),
        }
    }
}

/// Where `delivery` lands, if it repeats the first answer in time and that one's code is not redeemed.
pub(super) async fn landing(tx: &mut Tx, first: Option<&FirstAnswer>, delivery: &Delivery) -> Result<Option<Landing>> {
    let is_repeat = |first: &&FirstAnswer| first.delivery == delivery.0.digest() && tx.now <= first.at + WINDOW;
    let Some(first) = first.filter(is_repeat) else { return Ok(None) };
    let is_redeemed =
        matches!(first.destination, Destination::WithCode(_)) && !code::exists(tx, &first.code(delivery)).await?;
    Ok((!is_redeemed).then(|| first.landing(delivery)))
}
