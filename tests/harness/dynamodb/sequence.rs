//! Round trips in sequence: the longest chain of calls in which each began after the one before had ended.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// It reads no clock. A call that waited for another cannot overlap it, so the count is never too low. It is too high
/// only if calls that were sent together miss each other, which a proxy prevents by holding each for a while.
#[derive(Default)]
pub struct Sequence {
    longest_ended: AtomicUsize,
}

impl Sequence {
    pub async fn count<T>(&self, call: impl Future<Output = T>) -> T {
        let place = self.longest_ended.load(Relaxed) + 1;
        let answer = call.await;
        self.longest_ended.fetch_max(place, Relaxed);
        answer
    }

    /// The round trips since this was last called. No call may be in flight.
    pub fn take(&self) -> usize {
        self.longest_ended.swap(0, Relaxed)
    }
}
