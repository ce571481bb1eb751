//! Guards that keep a value to one owner, and quotas that keep a count under a cap.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::platform::id::Id;
use crate::platform::store::{Item, Key, Tx};
use crate::platform::token::Digest;
use crate::{Error, Result};

/// A set of values that each have at most one owner.
#[derive(Clone, Copy)]
pub(crate) struct Unique(pub &'static str);

#[derive(Serialize, Deserialize)]
struct Guard {
    set: String,
    digest: Digest,
    owner: String,
}

impl Item for Guard {
    const TYPE: &'static str = "guard";

    fn key(&self) -> Key {
        guard_key(&self.set, &self.digest)
    }
}

fn guard_key(set: &str, digest: &Digest) -> Key {
    Key::new(format_args!("{set}#{digest}"), "guard")
}

impl Unique {
    pub fn key(self, value: &str) -> Key {
        guard_key(self.0, &Digest::of(&[value]))
    }

    pub async fn owner<I: Id>(self, tx: &mut Tx, value: &str) -> Result<Option<I>> {
        Ok(tx.get::<Guard>(self.key(value)).await?.and_then(|guard| I::parse(&guard.owner)))
    }

    /// The id that `text` is, or else the owner of that value.
    pub async fn resolve<I: Id>(self, tx: &mut Tx, text: &str) -> Result<Option<I>> {
        match I::parse(text) {
            Some(id) => Ok(Some(id)),
            None => self.owner(tx, text).await,
        }
    }

    /// Moves `owner` from one value to another. Returns false if the new one is somebody else's.
    #[must_use = "false means that the value is taken"]
    pub async fn reassign(
        self,
        tx: &mut Tx,
        owner: impl Display,
        from: Option<&str>,
        to: Option<&str>,
    ) -> Result<bool> {
        if from == to {
            return Ok(true);
        }
        let owner = owner.to_string();
        if let Some(value) = to {
            if tx.get::<Guard>(self.key(value)).await?.is_some_and(|guard| guard.owner != owner) {
                return Ok(false);
            }
            tx.put(&Guard { set: self.0.to_owned(), digest: Digest::of(&[value]), owner })?;
        }
        self.release(tx, from).await?;
        Ok(true)
    }

    pub async fn release(self, tx: &mut Tx, value: Option<&str>) -> Result<()> {
        match value {
            Some(value) => tx.delete(self.key(value)).await,
            None => Ok(()),
        }
    }
}

pub(crate) fn taken(param: &str) -> Error {
    Error::conflict("form_identifier_exists", format!("That `{param}` is already in use. Choose another.")).at(param)
}

/// A cap on how many of something a deployment has.
pub(crate) struct Quota {
    pub name: &'static str,
    pub noun: &'static str,
    pub max: usize,
}

#[derive(Serialize, Deserialize)]
struct Usage {
    name: String,
    used: usize,
}

impl Item for Usage {
    const TYPE: &'static str = "quota";

    fn key(&self) -> Key {
        Key::new("quotas", &self.name)
    }
}

impl Quota {
    pub async fn take(&self, tx: &mut Tx) -> Result<()> {
        let usage = self.usage(tx).await?;
        if usage.used >= self.max {
            let message = format!("There are already {} {}, which is the most. Delete one first.", self.max, self.noun);
            return Err(Error::conflict("quota_exceeded", message));
        }
        tx.put(&Usage { used: usage.used + 1, ..usage })
    }

    pub async fn give_back(&self, tx: &mut Tx) -> Result<()> {
        let usage = self.usage(tx).await?;
        tx.put(&Usage { used: usage.used.saturating_sub(1), ..usage })
    }

    async fn usage(&self, tx: &mut Tx) -> Result<Usage> {
        let unused = Usage { name: self.name.to_owned(), used: 0 };
        Ok(tx.get(unused.key()).await?.unwrap_or(unused))
    }
}
