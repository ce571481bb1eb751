//! Consistent reads by key. The futures are boxed so that the SDK's are compiled once, here.

use aws_sdk_dynamodb::types::KeysAndAttributes;
use futures_util::future::BoxFuture;

use super::retry::repeating;
use super::{Backoff, Item, Key, Row, Store};
use crate::{Error, Result};

const MAX_BATCH: usize = 100;

impl Store {
    pub async fn get<T: Item>(&self, key: &Key) -> Result<Option<T>> {
        self.row(key).await?.as_ref().map(Row::decode).transpose()
    }

    pub(super) fn row<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<Option<Row>>> {
        Box::pin(async move {
            let request = || self.client.get_item().table_name(&self.table).consistent_read(true);
            let output = repeating(|| request().set_key(Some(key.attributes())).send()).await?;
            Ok(output.item.as_ref().map(Row::from_attributes))
        })
    }

    /// Those of the distinct `keys` that exist, in no order.
    pub(super) fn rows<'a>(&'a self, keys: &'a [Key]) -> BoxFuture<'a, Result<Vec<Row>>> {
        Box::pin(async move {
            let mut rows = Vec::new();
            for batch in keys.chunks(MAX_BATCH) {
                self.read_batch(batch, &mut rows).await?;
            }
            Ok(rows)
        })
    }

    async fn read_batch(&self, keys: &[Key], rows: &mut Vec<Row>) -> Result<()> {
        let mut unread: Vec<_> = keys.iter().map(Key::attributes).collect();
        let mut backoff = Backoff::for_call();
        while !unread.is_empty() {
            let asked = unread.len();
            let batch = KeysAndAttributes::builder().set_keys(Some(unread)).consistent_read(true);
            let batch = batch.build().map_err(Error::internal)?;
            let output =
                repeating(|| self.client.batch_get_item().request_items(&self.table, batch.clone()).send()).await?;
            for attributes in output.responses.iter().flat_map(|tables| tables.values()).flatten() {
                rows.push(Row::from_attributes(attributes));
            }
            let unprocessed = output.unprocessed_keys.into_iter().flat_map(|tables| tables.into_values());
            unread = unprocessed.flat_map(|batch| batch.keys).collect();
            if unread.len() == asked && !backoff.wait().await {
                return Err(Error::unavailable("DynamoDB is busy. Try again."));
            }
        }
        Ok(())
    }
}
