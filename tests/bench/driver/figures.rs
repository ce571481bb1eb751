//! Samples, what Linux knows of a process, tables and targets.

use std::fmt::Display;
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

    /// Of the medians.
    pub fn ratio_to(&self, baseline: &Self) -> f64 {
        self.median() / baseline.median()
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

pub struct Target {
    name: String,
    figure: f64,
    is_met: bool,
}

impl Target {
    pub fn at_most(name: impl Display, figure: f64, bound: f64) -> Self {
        Self { name: format!("{name}, at most {bound}"), figure, is_met: figure <= bound }
    }

    pub fn at_least(name: impl Display, figure: f64, bound: f64) -> Self {
        Self { name: format!("{name}, at least {bound}"), figure, is_met: figure >= bound }
    }
}

pub fn print_targets(targets: &[Target]) {
    table(&["Target", "Figure", "Met"]);
    for Target { name, figure, is_met } in targets {
        let decimals = if figure.fract() == 0.0 { 0 } else { 3 };
        println!("| {name} | {figure:.decimals$} | {} |", if *is_met { "yes" } else { "no" });
    }
}
