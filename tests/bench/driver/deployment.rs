//! One instance of each function, started by its first event, and a record of what each event took.

use std::collections::BTreeMap;
use std::time::Duration;

use harness::Answer;
use harness::lambda::{Function, HttpEvent};
use serde_json::Value;
use url::Url;

use crate::Options;
use crate::figures::timed;
use crate::proxy::{Meter, Usage};
use crate::stack::{Stack, Variables};

pub struct Deployment<'a> {
    pub stack: &'a Stack,
    pub running: BTreeMap<&'static str, Function>,
    /// Spent in the functions so far.
    pub time: Duration,
    /// What each operation used, if there is a meter.
    pub usage: Vec<(&'static str, Usage)>,
    meter: Option<Meter>,
    environment: Variables,
    options: &'a Options,
}

impl<'a> Deployment<'a> {
    pub fn new(options: &'a Options, stack: &'a Stack) -> Self {
        let (running, environment) = (BTreeMap::new(), stack.function_env.clone());
        Self { stack, running, time: Duration::ZERO, usage: Vec::new(), meter: None, environment, options }
    }

    /// Its functions reach the database through the proxy at `url`.
    pub fn behind(mut self, url: &str) -> Self {
        self.environment.insert("AWS_ENDPOINT_URL_DYNAMODB".into(), url.into());
        self
    }

    pub fn metered(self, meter: Meter) -> Self {
        let deployment = self.behind(&meter.url);
        Self { meter: Some(meter), ..deployment }
    }

    async fn instance(&mut self, name: &'static str) -> &mut Function {
        if !self.running.contains_key(name) {
            self.running.insert(name, Function::start(&self.options.function(name), &self.environment).await);
        }
        self.running.get_mut(name).unwrap()
    }

    pub async fn invoke(&mut self, function: &'static str, event: &Value) -> Value {
        self.instance(function).await.invoke(event).await
    }

    pub async fn browse(&mut self, function: &'static str, request: HttpEvent) -> Answer {
        let (answer, time) = timed(async { self.instance(function).await.call(&request).await }).await;
        self.time += time;
        answer
    }

    /// With the API key. Asserts success.
    pub async fn call(&mut self, function: &'static str, request: HttpEvent) -> Value {
        let answer = self.browse(function, request.key(&self.stack.api_key)).await;
        assert!((200..300).contains(&answer.status), "{function}: {answer:?}");
        answer.body
    }

    pub async fn get(&mut self, function: &'static str, path: &str) -> Value {
        self.call(function, HttpEvent::new("GET", path)).await
    }

    pub async fn post(&mut self, function: &'static str, path: &str, body: Value) -> Value {
        self.call(function, HttpEvent::new("POST", path).json(&body)).await
    }

    /// Books what has been used since the last booking to `operation`.
    pub fn book(&mut self, operation: &'static str) {
        self.usage.extend(self.meter.as_ref().map(|meter| (operation, meter.take())));
    }

    /// Books it to nothing.
    pub fn write_off(&mut self) {
        self.meter.as_ref().map(Meter::take);
    }
}

/// The path and query of a URL.
pub fn target(url: &str) -> String {
    Url::parse(url).unwrap()[url::Position::BeforePath..].to_owned()
}
