//! What DynamoDB has and dynoxide lacks: calls take time, and a transaction keeps other writers off its items.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use serde_json::{Value, json};

use super::{Call, Key};

const CALL_TIME: Duration = Duration::from_millis(5);
const TRANSACTION_TIME: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Contention {
    /// The items of the transactions in flight.
    held: Mutex<BTreeSet<Key>>,
    conflicts: AtomicUsize,
}

/// Lets go when dropped, so also when the caller hangs up.
struct Hold<'a> {
    contention: &'a Contention,
    keys: Vec<Key>,
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.contention.held.lock().unwrap().retain(|key| !self.keys.contains(key));
    }
}

impl Contention {
    /// Awaits `send` after the call's latency. On a conflict it does not, and gives the body of DynamoDB's 400.
    pub async fn pass<T>(&self, call: &Call, send: impl Future<Output = T>) -> Result<T, Value> {
        let admission = self.admit(call);
        tokio::time::sleep(if call.is_transaction() { TRANSACTION_TIME } else { CALL_TIME }).await;
        let _hold = admission?;
        Ok(send.await)
    }

    /// How many calls were refused since this was last called.
    pub fn take_conflicts(&self) -> usize {
        self.conflicts.swap(0, Relaxed)
    }

    fn admit(&self, call: &Call) -> Result<Option<Hold<'_>>, Value> {
        let (keys, mut held) = (call.keys_claimed(), self.held.lock().unwrap());
        if keys.iter().any(|key| held.contains(key)) {
            self.conflicts.fetch_add(1, Relaxed);
            let reason = |key| if held.contains(key) { "TransactionConflict" } else { "None" };
            return Err(if call.is_transaction() {
                cancellation(&Vec::from_iter(keys.iter().map(reason)))
            } else {
                error("TransactionConflictException")
            });
        }
        Ok(call.is_transaction().then(|| {
            held.extend(keys.iter().cloned());
            Hold { contention: self, keys }
        }))
    }
}

/// The body of the error with this name.
pub fn error(name: &str) -> Value {
    json!({"__type": format!("com.amazonaws.dynamodb.v20120810#{name}"), "message": name})
}

/// AWS gives a reason for every action, in order, and `None` for those that were not at fault.
pub fn cancellation(reasons: &[&str]) -> Value {
    let listed = reasons.join(", ");
    json!({
        "__type": "com.amazonaws.dynamodb.v20120810#TransactionCanceledException",
        "Message": format!("Transaction cancelled, please refer cancellation reasons for specific reasons [{listed}]"),
        "CancellationReasons": Vec::from_iter(reasons.iter().map(|code| json!({"Code": code}))),
    })
}
