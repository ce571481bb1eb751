//! Bytes allocated stand for work: unlike time, they are the same on every machine. They also bound the memory in use.

use std::alloc::System;
use std::sync::{Mutex, MutexGuard, PoisonError};

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;
static TURN: Mutex<()> = Mutex::new(());

/// What any input may allocate, for keys, certificates and messages.
const FIXED_BYTES: usize = 4 * 1024 * 1024;
/// The densest XML, `<a/>` throughout, comes near this: it is parsed several times over.
const BYTES_PER_BYTE: usize = 1536;

/// The allocator counts every thread, so a test holds this from its first line to its last.
pub struct Meter {
    _turn: MutexGuard<'static, ()>,
}

impl Meter {
    pub fn take() -> Self {
        Self { _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    /// The outcome of `work`, and the bytes that it allocated.
    pub fn measure<T>(&self, work: impl FnOnce() -> T) -> (T, usize) {
        let region = Region::new(ALLOCATOR);
        let outcome = work();
        (outcome, region.change().bytes_allocated)
    }
}

#[track_caller]
pub fn assert_in_step(allocated: usize, size: usize) {
    assert!(allocated <= FIXED_BYTES + BYTES_PER_BYTE * size, "{size} bytes of input allocated {allocated}");
}
