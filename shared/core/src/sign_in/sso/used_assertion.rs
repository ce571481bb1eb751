//! Makes a SAML assertion work once, across all instances.

use homerealm_federation::{Failure, FailureCode};
use serde::{Deserialize, Serialize};

use super::repeat::Delivery;
use crate::Result;
use crate::platform::clock::Millis;
use crate::platform::id::ConnectionId;
use crate::platform::store::{Item, Key, Placement, Tx};
use crate::platform::token::Digest;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct UsedAssertion {
    digest: Digest,
    expires_at: Millis,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    first_use: Option<FirstUse>,
}

#[derive(Clone, Serialize, Deserialize)]
struct FirstUse {
    delivery: Digest,
    at: Millis,
}

impl Item for UsedAssertion {
    const TYPE: &'static str = "used_assertion";

    fn key(&self) -> Key {
        Key::new(format_args!("assertion#{}", self.digest), "used_assertion")
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.expires_at)
    }
}

impl UsedAssertion {
    pub fn new(connection: ConnectionId, assertion_id: &str, expires_at: Millis) -> Self {
        Self { digest: Digest::of(&[&connection.to_string(), assertion_id]), expires_at, first_use: None }
    }

    /// Spends it at once. Returns when it was spent before, if this very post did that: a page that posts twice, or a
    /// step that runs again. The caller makes sure that those get nothing more than the first.
    pub async fn spend(&self, tx: &Tx, delivery: &Delivery) -> Result<Result<Option<Millis>, Failure>> {
        let first_use = Some(FirstUse { delivery: delivery.digest(), at: tx.now });
        Ok(match tx.put_at_once(&Self { first_use, ..self.clone() }).await? {
            None => Ok(None),
            Some(Self { first_use: Some(first), .. }) if first.delivery == delivery.digest() => Ok(Some(first.at)),
            Some(_) => Err(replayed()),
        })
    }
}

pub(super) fn replayed() -> Failure {
    let message = "This assertion has been used already. Each works once, so start a new sign-in.";
    Failure::new(FailureCode::AssertionReplayed, message)
}
