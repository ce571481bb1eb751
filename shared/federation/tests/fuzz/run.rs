//! The loop that every target shares.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{env, fs};

use fastrand::Rng;

use crate::meter::{Meter, assert_in_step};

const QUICK_ROUNDS: u64 = 100;
/// Below this, fixed costs hide the cost of a byte.
const SMALLEST_COMPARED: usize = 16 * 1024;

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is not a whole number")))
}

/// For how long this thread has run, which other work on the machine adds little to. Zero where Linux does not say.
fn processor_nanoseconds() -> u64 {
    let statistics = fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    statistics.split(' ').next().and_then(|time| time.parse().ok()).unwrap_or_default()
}

/// Gives `check` each mutant of `mutate`, and the index of its original. `check` says whether it was accepted.
///
/// The seed repeats the mutations, but keys are new in each run, so a failing input is saved.
pub fn fuzz(
    meter: &Meter,
    target: &str,
    originals: &[impl AsRef<[u8]>],
    mutate: impl Fn(&[u8], &mut Rng) -> Vec<u8>,
    check: impl Fn(usize, &[u8]) -> bool,
) {
    for (index, original) in originals.iter().enumerate() {
        assert!(check(index, original.as_ref()), "{target}: original {index} is refused");
    }
    let (seed, rounds) = (setting("HOMEREALM_FUZZ_SEED").unwrap_or(1), setting("HOMEREALM_FUZZ_ROUNDS"));
    let mut seeds = Rng::with_seed(seed);
    let (mut accepted, mut worst_nanoseconds, mut worst_bytes, mut most_bytes) = (0, 0, 0, 0);
    for round in 0..rounds.unwrap_or(QUICK_ROUNDS) {
        let mut rng = seeds.fork();
        let index = rng.usize(..originals.len());
        let input = mutate(originals[index].as_ref(), &mut rng);
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let started = processor_nanoseconds();
            let (is_accepted, allocated) = meter.measure(|| check(index, &input));
            assert_in_step(allocated, input.len());
            (is_accepted, allocated, processor_nanoseconds() - started)
        }));
        let Ok((is_accepted, allocated, time)) = checked else {
            let path = format!("{}/fuzz-{target}-{seed}-{round}", env!("CARGO_TARGET_TMPDIR"));
            fs::write(&path, &input).unwrap();
            panic!("{target} failed in round {round} of seed {seed}, on a mutant of original {index}: {path}");
        };
        accepted += u64::from(is_accepted);
        most_bytes = most_bytes.max(allocated);
        if input.len() >= SMALLEST_COMPARED {
            worst_nanoseconds = worst_nanoseconds.max(time / input.len() as u64);
            worst_bytes = worst_bytes.max(allocated / input.len());
        }
    }
    match rounds {
        Some(rounds) => println!(
            "{target}: {rounds} rounds, {accepted} accepted; for a byte of input, at worst {worst_nanoseconds} ns and \
             {worst_bytes} bytes allocated; at most {} KB in all",
            most_bytes / 1024
        ),
        None => assert!(accepted < QUICK_ROUNDS, "{target}: no mutant was refused, so the mutations do too little"),
    }
}
