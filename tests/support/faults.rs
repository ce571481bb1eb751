//! Seeded trouble for the proxy to make: all that DynamoDB may do on a bad day.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use harness::dynamodb::cancellation;
use homerealm::local::TABLE;
use serde_json::{Value, json};

use crate::checks::is_write;
use crate::proxy::{Call, Interference, Proxy};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Throttled,
    TransactionThrottled,
    /// As the reason of a cancelled transaction.
    TransactionConflict,
    /// `TransactionConflictException`, for a write outside a transaction.
    WriteConflict,
    ShortPage,
    EmptyPageWithSuccessor,
    UnprocessedKeys,
    /// A 500 for a call that DynamoDB never saw.
    LostRequest,
    /// A 500 for a write that was made.
    LostAnswer,
    /// A broken connection after a write was made.
    BrokenAnswer,
}

impl Fault {
    pub const ALL: [Self; 10] = [
        Self::Throttled,
        Self::TransactionThrottled,
        Self::TransactionConflict,
        Self::WriteConflict,
        Self::ShortPage,
        Self::EmptyPageWithSuccessor,
        Self::UnprocessedKeys,
        Self::LostRequest,
        Self::LostAnswer,
        Self::BrokenAnswer,
    ];

    /// How many calls in a hundred like this one it strikes.
    fn percent(self, call: &Call) -> u8 {
        match (self, call.operation.as_str()) {
            (Self::TransactionThrottled, "TransactWriteItems") => 3,
            (Self::TransactionConflict, "TransactWriteItems") => 8,
            (Self::WriteConflict, "PutItem" | "UpdateItem") => 8,
            (Self::EmptyPageWithSuccessor, "Query") if call.request["ExclusiveStartKey"].is_object() => 60,
            (Self::ShortPage, "Query") => 40,
            (Self::UnprocessedKeys, "BatchGetItem") if !call.request["RequestItems"][TABLE]["Keys"][1].is_null() => 30,
            (Self::LostAnswer | Self::BrokenAnswer, _) if is_write(call) => 6,
            (Self::Throttled | Self::LostRequest, _) => 2,
            _ => 0,
        }
    }

    fn strike(self, call: &mut Call, random: &mut fastrand::Rng) -> Interference {
        let request = &mut call.request;
        match self {
            Self::Throttled if random.bool() => Interference::error("ThrottlingException"),
            Self::Throttled => Interference::error("ProvisionedThroughputExceededException"),
            Self::TransactionThrottled => cancelled(request, "ThrottlingError", random),
            Self::TransactionConflict => cancelled(request, "TransactionConflict", random),
            Self::WriteConflict => Interference::error("TransactionConflictException"),
            Self::ShortPage => {
                request["Limit"] = random.u64(1..=request["Limit"].as_u64().unwrap_or(3).min(3)).into();
                Interference::None
            }
            Self::EmptyPageWithSuccessor => {
                Interference::Amend(json!({"Items": [], "Count": 0, "LastEvaluatedKey": request["ExclusiveStartKey"]}))
            }
            Self::UnprocessedKeys => {
                let keys = request["RequestItems"][TABLE]["Keys"].as_array_mut().unwrap();
                let left = keys.split_off(random.usize(1..keys.len()));
                Interference::Amend(json!({"UnprocessedKeys": {TABLE: {"Keys": left, "ConsistentRead": true}}}))
            }
            Self::LostRequest => Interference::LoseRequest,
            Self::LostAnswer => Interference::LoseAnswer,
            Self::BrokenAnswer => Interference::BreakAnswer,
        }
    }
}

fn cancelled(request: &Value, code: &str, random: &mut fastrand::Rng) -> Interference {
    let mut codes = vec!["None"; request["TransactItems"].as_array().unwrap().len()];
    let culprit = random.usize(..codes.len());
    codes[culprit] = code;
    Interference::Refuse(cancellation(&codes))
}

/// How often each fault has struck.
#[derive(Clone, Default)]
pub struct Strikes(Arc<Mutex<BTreeMap<Fault, usize>>>);

impl Strikes {
    pub fn counts(&self) -> BTreeMap<Fault, usize> {
        self.0.lock().unwrap().clone()
    }
}

impl Proxy {
    /// Troubles the functions' calls from now on. The seed fixes the dice, not the order of concurrent calls.
    pub fn make_trouble(&self, seed: u64) -> Strikes {
        let (strikes, mut random) = (Strikes::default(), fastrand::Rng::with_seed(seed));
        let record = strikes.clone();
        self.interfere(move |call| {
            let is_function = !["local-stack", "stream"].contains(&call.function.as_str());
            let fault = Fault::ALL.into_iter().find(|fault| is_function && random.u8(..100) < fault.percent(call));
            let Some(fault) = fault else { return Interference::None };
            *record.0.lock().unwrap().entry(fault).or_default() += 1;
            fault.strike(call, &mut random)
        });
        strikes
    }
}
