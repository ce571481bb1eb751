//! Samples, what Linux knows of a process, and tables.

use std::time::{Duration, Instant};

use harness::lambda::Function;

pub const MEGABYTE: f64 = 1024.0 * 1024.0;

#[derive(Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// In milliseconds.
    pub fn add(&mut self, time: Duration) {
        self.0.push(time.as_secs_f64() * 1000.0);
    }

    pub fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[(sorted.len() - 1) * percent / 100]
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }
}

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

pub async fn timed<T>(work: impl Future<Output = T>) -> (T, Duration) {
    let start = Instant::now();
    (work.await, start.elapsed())
}

/// Lets a killed process finish dying, so that it takes no time from the next.
pub async fn settle() {
    tokio::time::sleep(Duration::from_millis(50)).await;
}

/// The most that the process has had resident, in megabytes.
pub fn peak_memory(function: &Function) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", function.pid)).unwrap();
    let kilobytes = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1).unwrap();
    kilobytes.parse::<f64>().unwrap() * 1024.0 / MEGABYTE
}

pub fn load_average() -> String {
    std::fs::read_to_string("/proc/loadavg").unwrap().split(' ').next().unwrap().to_owned()
}

pub fn table(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
