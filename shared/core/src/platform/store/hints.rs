//! Which shared items a kind of request read the last time, so that the next can read them all in one round trip.
//!
//! Only keys are remembered. The items are always read afresh, so a wrong hint costs a read and decides nothing.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Key;

const MAX_TOPICS: usize = 1024;
const MAX_KEYS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Topic(u64);

#[derive(Default)]
pub(super) struct Hints {
    hasher: RandomState,
    keys: Mutex<HashMap<Topic, Box<[Key]>>>,
}

impl Hints {
    pub fn topic(&self, name: impl Hash) -> Topic {
        Topic(self.hasher.hash_one(name))
    }

    pub fn recall(&self, topic: Topic) -> Vec<Key> {
        self.lock().get(&topic).map(|keys| keys.to_vec()).unwrap_or_default()
    }

    pub fn remember(&self, topic: Topic, keys: impl Iterator<Item = Key>) {
        let mut remembered = self.lock();
        // Whatever is in use comes back with its next request.
        if remembered.len() >= MAX_TOPICS && !remembered.contains_key(&topic) {
            remembered.clear();
        }
        remembered.insert(topic, keys.take(MAX_KEYS).collect());
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Topic, Box<[Key]>>> {
        self.keys.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
