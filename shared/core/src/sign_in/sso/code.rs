//! The one-time code that only the browser which came back from the identity provider is given.

use serde::{Deserialize, Serialize};

use super::Asserted;
use super::round_trip::Purpose;
use crate::connections::Connection;
use crate::platform::clock::{MINUTE, Millis};
use crate::platform::id::ConnectionId;
use crate::platform::store::{Item, Key, Placement, Tx};
use crate::platform::token::Digest;
use crate::{Result, Secret};

pub(crate) const LIFETIME: Millis = 2 * MINUTE;

#[derive(Serialize, Deserialize)]
pub(crate) struct Code {
    digest: Digest,
    pub connection_id: ConnectionId,
    #[serde(default)]
    pub times_replaced: u32,
    pub purpose: Purpose,
    pub asserted: Asserted,
    pub expires_at: Millis,
}

impl Item for Code {
    const TYPE: &'static str = "sso_code";

    fn key(&self) -> Key {
        key(&self.digest)
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.expires_at)
    }
}

fn key(digest: &Digest) -> Key {
    Key::new(format_args!("sso_code#{digest}"), "sso_code")
}

pub(super) fn issue(
    tx: &mut Tx,
    secret: &Secret,
    connection: &Connection,
    purpose: &Purpose,
    asserted: Asserted,
) -> Result<()> {
    tx.put(&Code {
        digest: secret.digest(),
        connection_id: connection.id,
        times_replaced: connection.times_replaced,
        purpose: purpose.clone(),
        asserted,
        expires_at: tx.now + LIFETIME,
    })
}

pub(super) async fn exists(tx: &mut Tx, secret: &Secret) -> Result<bool> {
    Ok(tx.peek_row(key(&secret.digest())).await?.is_some())
}

/// Spends the code when the transaction commits. The caller checks its purpose and its expiry, and commits even if
/// it refuses: a code that turns up in the wrong place has leaked.
pub(crate) async fn take(tx: &mut Tx, secret: &Secret) -> Result<Option<Code>> {
    let key = key(&secret.digest());
    let code = tx.get(key.clone()).await?;
    tx.delete(key).await?;
    Ok(code)
}
