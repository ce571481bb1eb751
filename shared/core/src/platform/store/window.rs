//! Counters for rate limits, which restart a fixed time after their first hit.

use aws_sdk_dynamodb::types::{AttributeValue, ReturnValue};
use futures_util::future::BoxFuture;

use super::item::{number, numeric};
use super::retry::{Fault, repeating};
use super::{Key, Store, schema};
use crate::platform::clock::{Millis, SECOND};
use crate::{Error, Result};

pub(crate) struct Window {
    pub hits: i64,
    pub ends_at: Millis,
}

impl Store {
    /// When the window ends, if one is open. It counts nothing.
    pub fn window_end<'a>(&'a self, key: &'a Key, now: Millis) -> BoxFuture<'a, Result<Option<Millis>>> {
        Box::pin(async move {
            let request = || self.client.get_item().table_name(&self.table).consistent_read(true);
            let output = repeating(|| request().set_key(Some(key.attributes())).send()).await?;
            Ok(output.item.and_then(|item| item.get("ends_at").and_then(number)).filter(|ends_at| *ends_at > now))
        })
    }

    /// Counts a hit, in the open window or else in a new one of `length`.
    pub fn hit<'a>(&'a self, key: &'a Key, now: Millis, length: Millis) -> BoxFuture<'a, Result<Window>> {
        Box::pin(async move {
            let update = || {
                let update = self.client.update_item().table_name(&self.table).set_key(Some(key.attributes()));
                let update = update.expression_attribute_values(":now", numeric(now));
                update.expression_attribute_values(":one", numeric(1)).return_values(ReturnValue::AllNew)
            };
            let join = update().update_expression("ADD hits :one").condition_expression("ends_at > :now");
            let open = update()
                .update_expression("SET hits = :one, ends_at = :end, #ttl = :ttl, #type = :type, #format = :format")
                .condition_expression("attribute_not_exists(ends_at) OR ends_at <= :now")
                .expression_attribute_names("#ttl", schema::TTL)
                .expression_attribute_names("#type", schema::TYPE)
                .expression_attribute_names("#format", schema::FORMAT)
                .expression_attribute_values(":end", numeric(now + length))
                .expression_attribute_values(":ttl", numeric((now + length) / SECOND + 1))
                .expression_attribute_values(":type", AttributeValue::S("rate_window".into()))
                .expression_attribute_values(":format", numeric(schema::FORMAT_VERSION));
            // The third step is for losing the race to open the window.
            for step in [&join, &open, &join] {
                match repeating(|| step.clone().send()).await {
                    Ok(output) => {
                        let attributes = output.attributes.unwrap_or_default();
                        let read = |name| attributes.get(name).and_then(number).unwrap_or_default();
                        return Ok(Window { hits: read("hits"), ends_at: read("ends_at") });
                    }
                    Err(failure) if failure.fault == Fault::ConditionFailed => {}
                    Err(failure) => return Err(failure.into()),
                }
            }
            Err(Error::stale())
        })
    }
}
