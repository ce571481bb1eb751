//! Makes a SAML assertion work once, across all instances.

use homerealm_federation::{Failure, FailureCode};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::platform::clock::Millis;
use crate::platform::id::ConnectionId;
use crate::platform::store::{Item, Key, Placement, Tx};
use crate::platform::token::Digest;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct UsedAssertion {
    digest: Digest,
    expires_at: Millis,
    /// For one that answers no request, and so has no round trip to remember this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_answer: Option<super::repeat::FirstAnswer>,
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
        Self { digest: Digest::of(&[&connection.to_string(), assertion_id]), expires_at, first_answer: None }
    }

    pub async fn earlier_use(&self, tx: &mut Tx) -> Result<Option<Self>> {
        tx.get(self.key()).await
    }

    pub async fn spend(&self, tx: &mut Tx) -> Result<Result<(), Failure>> {
        if self.earlier_use(tx).await?.is_some() {
            let message = "This assertion has been used already. Each works once, so start a new sign-in.";
            return Ok(Err(Failure::new(FailureCode::AssertionReplayed, message)));
        }
        tx.put(self).map(Ok)
    }
}
