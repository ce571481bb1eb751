//! One call to DynamoDB, as a proxy sees it.

use axum::http::{HeaderMap, header};
use serde_json::Value;

use crate::text;

/// The sort keys of what a function keeps for 5 seconds.
const BRIEFLY_CACHED: [&str; 2] = ["settings", "api_key"];

#[derive(Clone, Debug)]
pub struct Call {
    /// The function that signed the call.
    pub function: String,
    /// Such as `GetItem`.
    pub operation: String,
    pub request: Value,
    /// Null until DynamoDB has answered.
    pub response: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub partition: String,
    pub sort: String,
}

impl Key {
    /// `attributes` is a key or a whole item.
    pub fn of(attributes: &Value) -> Self {
        Self { partition: text(&attributes["pk"]["S"]), sort: text(&attributes["sk"]["S"]) }
    }

    /// `write` is a lone write's request, or one action of a transaction.
    fn named_by(write: &Value) -> Self {
        Self::of(write.get("Item").unwrap_or(&write["Key"]))
    }
}

impl Call {
    pub fn received(headers: &HeaderMap, body: &[u8]) -> Self {
        let operation = headers["x-amz-target"].to_str().unwrap().rsplit('.').next().unwrap().to_owned();
        let request = serde_json::from_slice(body).unwrap();
        Self { function: signer(headers), operation, request, response: Value::Null }
    }

    pub fn is_write(&self) -> bool {
        ["PutItem", "UpdateItem", "DeleteItem", "TransactWriteItems", "BatchWriteItem"].contains(&&*self.operation)
    }

    pub fn is_transaction(&self) -> bool {
        self.operation.starts_with("Transact")
    }

    /// The items that it asks for by key, and those that a query found in the table.
    pub fn keys_read(&self) -> Vec<Key> {
        let keys = |list: &Value| Vec::from_iter(list.as_array().into_iter().flatten().map(Key::of));
        match self.operation.as_str() {
            "GetItem" => vec![Key::of(&self.request["Key"])],
            "BatchGetItem" => members(&self.request["RequestItems"]).flat_map(|table| keys(&table["Keys"])).collect(),
            "Query" if self.request["IndexName"].is_null() => keys(&self.response["Items"]),
            _ => Vec::new(),
        }
    }

    /// A lone write's item, or that of each action of a transaction, in order. A `ConditionCheck` is an action.
    pub(super) fn keys_claimed(&self) -> Vec<Key> {
        match self.operation.as_str() {
            "PutItem" | "UpdateItem" | "DeleteItem" => vec![Key::named_by(&self.request)],
            "TransactWriteItems" => {
                self.request["TransactItems"].as_array().unwrap().iter().flat_map(members).map(Key::named_by).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether it only reads settings or API keys. How often that happens depends on the time, and not on the work.
    pub fn refills_cache(&self) -> bool {
        let keys = self.keys_read();
        !keys.is_empty() && keys.iter().all(|key| BRIEFLY_CACHED.contains(&key.sort.as_str()))
    }
}

fn members(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().unwrap().values()
}

/// The access key id of a SigV4 signature, which in the local stack is the function's name.
pub fn signer(headers: &HeaderMap) -> String {
    let authorization = headers.get(header::AUTHORIZATION).map_or("", |value| value.to_str().unwrap());
    authorization.split("Credential=").nth(1).and_then(|rest| rest.split('/').next()).unwrap_or_default().to_owned()
}
