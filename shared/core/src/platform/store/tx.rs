//! Optimistic transactions.
//!
//! A `Tx` remembers what it read and buffers what it writes. It commits only if every item that it
//! wrote or read with `get` is still as it was read; otherwise `transact!` runs the work again.

use std::collections::{BTreeMap, BTreeSet};

use super::{Backoff, Item, Key, Placement, Row};
use crate::platform::clock::Millis;
use crate::{Cx, ErrorKind, Result};

pub(super) enum Write {
    Put(Row, Placement),
    Delete,
    /// Adds to counters without reading them, so that concurrent transactions need not start again.
    Add(&'static str, BTreeMap<&'static str, i64>),
}

#[derive(Default)]
pub(super) struct Entry {
    /// The item as it was read. An item that was never read is expected not to exist.
    pub stored: Option<Row>,
    pub is_relied_on: bool,
    pub write: Option<Write>,
}

impl Entry {
    fn current(&self) -> Option<&Row> {
        match &self.write {
            Some(Write::Put(row, _)) => Some(row),
            Some(Write::Delete) => None,
            Some(Write::Add(..)) | None => self.stored.as_ref(),
        }
    }
}

pub(crate) struct Tx {
    pub cx: Cx,
    pub now: Millis,
    entries: BTreeMap<Key, Entry>,
}

impl Tx {
    pub fn begin(cx: &Cx) -> Self {
        Self { cx: cx.clone(), now: cx.now(), entries: BTreeMap::new() }
    }

    /// Reads an item, and makes the commit depend on it staying so, or staying absent.
    pub async fn get<T: Item>(&mut self, key: Key) -> Result<Option<T>> {
        let entry = self.entry(key).await?;
        entry.is_relied_on = true;
        entry.current().map(Row::decode).transpose()
    }

    /// Reads an item that the commit does not depend on, unless it is written too.
    pub async fn peek<T: Item>(&mut self, key: Key) -> Result<Option<T>> {
        self.peek_row(key).await?.map(Row::decode).transpose()
    }

    /// Those of `keys` that exist, in the same order and in one round trip.
    pub async fn peek_all<T: Item>(&mut self, keys: Vec<Key>) -> Result<Vec<T>> {
        self.prefetch(keys.clone()).await?;
        let mut found = Vec::new();
        for key in keys {
            found.extend(self.peek(key).await?);
        }
        Ok(found)
    }

    pub async fn peek_row(&mut self, key: Key) -> Result<Option<&Row>> {
        Ok(self.entry(key).await?.current())
    }

    /// Reads several items in one round trip, for `get` and `peek` to find.
    pub async fn prefetch(&mut self, keys: Vec<Key>) -> Result<()> {
        let unread: BTreeSet<_> = keys.into_iter().filter(|key| !self.entries.contains_key(key)).collect();
        let unread = Vec::from_iter(unread);
        if unread.len() > 1 {
            let rows = self.cx.store.rows(&unread).await?;
            self.entries.extend(unread.into_iter().map(|key| (key, Entry::default())));
            for row in rows {
                let key = row.key.clone();
                self.entries.entry(key).or_default().stored = Some(row);
            }
        }
        Ok(())
    }

    /// Writes an item. One that this transaction has not read must be new.
    pub fn put<T: Item>(&mut self, item: &T) -> Result<()> {
        let row = Row::encode(item)?;
        let entry = self.entries.entry(row.key.clone()).or_default();
        let is_unchanged = entry.stored.as_ref().is_some_and(|stored| stored.data == row.data);
        entry.is_relied_on = true;
        entry.write = (!is_unchanged).then(|| Write::Put(row, item.placement()));
        Ok(())
    }

    pub async fn delete(&mut self, key: Key) -> Result<()> {
        let entry = self.entry(key).await?;
        entry.write = entry.stored.is_some().then_some(Write::Delete);
        Ok(())
    }

    pub fn add(&mut self, key: Key, kind: &'static str, counter: &'static str, amount: i64) {
        let write = &mut self.entries.entry(key).or_default().write;
        if let Write::Add(_, amounts) = write.get_or_insert_with(|| Write::Add(kind, BTreeMap::new())) {
            *amounts.entry(counter).or_default() += amount;
            if amounts.values().all(|amount| *amount == 0) {
                *write = None;
            }
        }
    }

    async fn entry(&mut self, key: Key) -> Result<&mut Entry> {
        let stored = if self.entries.contains_key(&key) { None } else { self.cx.store.row(&key).await? };
        Ok(self.entries.entry(key).or_insert(Entry { stored, ..Entry::default() }))
    }

    /// Commits after work that succeeded. `None` asks for the work to be run again.
    pub async fn conclude<T>(self, outcome: Result<T>, backoff: &mut Backoff) -> Option<Result<T>> {
        let outcome = match outcome {
            Ok(value) => self.cx.store.commit(&self.entries).await.map(|()| value),
            failed => failed,
        };
        let is_stale = outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Stale);
        if is_stale && backoff.wait().await { None } else { Some(outcome) }
    }
}

/// Runs `body` with a fresh `Tx` until it commits. An `Err` from the body writes nothing.
///
/// The body may run several times, so it must have no effect outside the transaction.
/// This is a macro because the future of an async closure cannot yet be required to be `Send`.
macro_rules! transact {
    ($cx:expr, |$tx:ident| $body:expr) => {{
        let mut backoff = $crate::platform::store::Backoff::new(60);
        loop {
            let mut transaction = $crate::platform::store::Tx::begin($cx);
            let outcome: $crate::Result<_> = {
                let $tx = &mut transaction;
                Box::pin(async { $body }).await
            };
            if let Some(outcome) = transaction.conclude(outcome, &mut backoff).await {
                break outcome;
            }
        }
    }};
}

pub(crate) use transact;
