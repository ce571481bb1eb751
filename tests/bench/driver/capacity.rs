//! The DynamoDB capacity that each main operation consumes, as dynoxide reports it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use harness::{serve, text};
use serde_json::Value;

use crate::Options;
use crate::deployment::Deployment;
use crate::figures::{Samples, table};
use crate::stack::{Database, Stack};
use crate::story::Story;

const STORIES: usize = 15;

#[derive(Default)]
pub struct Usage {
    calls: f64,
    read_units: f64,
    /// With those of the indexes.
    write_units: f64,
    index_write_units: f64,
    /// The kinds of item that a transaction checked and did not write.
    checked: BTreeSet<String>,
}

impl Usage {
    fn add(&mut self, operation: &str, request: &Value, answer: &Value) {
        self.calls += 1.0;
        // A batch or a transaction has a list, with one entry for each table.
        let consumed = answer["ConsumedCapacity"].get(0).unwrap_or(&answer["ConsumedCapacity"]);
        let units = |of: &Value| of["CapacityUnits"].as_f64().unwrap_or_else(|| panic!("{operation}: {answer}"));
        if matches!(operation, "GetItem" | "BatchGetItem" | "Query") {
            self.read_units += units(consumed);
        } else {
            self.write_units += units(consumed);
            let indexes = consumed["GlobalSecondaryIndexes"].as_object().into_iter().flatten();
            self.index_write_units += indexes.map(|(_, index)| units(index)).sum::<f64>();
        }
        let checks =
            request["TransactItems"].as_array().into_iter().flatten().filter_map(|it| it.get("ConditionCheck"));
        let kind = |check: &Value| text(&check["Key"]["sk"]["S"]).split(['_', '#']).next().unwrap().to_owned();
        self.checked.extend(checks.map(kind));
    }
}

/// A proxy before DynamoDB that asks what each call consumed.
pub struct Meter {
    pub url: String,
    usage: Arc<Mutex<Usage>>,
}

impl Meter {
    async fn before(database: Database) -> Self {
        let usage = Arc::<Mutex<Usage>>::default();
        let counted = usage.clone();
        let relay = async move |headers: HeaderMap, body: String| {
            let operation = headers["x-amz-target"].to_str().unwrap().rsplit('.').next().unwrap();
            let mut request: Value = serde_json::from_str(&body).unwrap();
            request["ReturnConsumedCapacity"] = "INDEXES".into();
            let answer = database.call(operation, request.to_string()).await;
            // A refusal, such as a failed condition, does not say what it consumed. It costs one write unit.
            if answer.status == 200 {
                counted.lock().unwrap().add(operation, &request, &answer.body);
            } else {
                let mut usage = counted.lock().unwrap();
                usage.calls += 1.0;
                usage.write_units += 1.0;
            }
            let status = StatusCode::from_u16(answer.status).unwrap();
            (status, [(header::CONTENT_TYPE, "application/x-amz-json-1.0")], answer.text)
        };
        Self { url: serve(Router::new().fallback(relay)).await, usage }
    }

    /// What has been used since this was last called.
    pub fn take(&self) -> Usage {
        std::mem::take(&mut self.usage.lock().unwrap())
    }
}

pub async fn report(options: &Options) {
    let stack = Stack::start(options).await;
    let mut story = Story::prepare(&stack).await;
    let mut deployment = Deployment::new(options, &stack, Some(Meter::before(stack.database.clone()).await));
    for _ in 0..STORIES {
        story.tell(&mut deployment).await;
    }
    table(&["Operation", "Calls", "Read units", "Write units", "Of those, to indexes", "Checked, not written"]);
    let usage = &deployment.usage;
    for (operation, last) in &usage[usage.len() - usage.len() / STORIES..] {
        // The median leaves out the reads that refill the caches of keys and settings.
        let median = |figure: fn(&Usage) -> f64| {
            Samples::from_iter(usage.iter().filter(|(name, _)| name == operation).map(|(_, usage)| figure(usage)))
                .median()
        };
        println!(
            "| {operation} | {} | {} | {} | {} | {} |",
            median(|usage| usage.calls),
            median(|usage| usage.read_units),
            median(|usage| usage.write_units),
            median(|usage| usage.index_write_units),
            Vec::from_iter(last.checked.iter().cloned()).join(", "),
        );
    }
}
