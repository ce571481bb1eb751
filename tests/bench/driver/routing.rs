//! A `GET /v1/routing` that matches, beside the floor and Polis.

use std::path::PathBuf;
use std::time::Duration;

use harness::id;
use harness::lambda::{Function, HttpEvent};
use serde_json::{Value, json};

use crate::figures::{Samples, peak_memory, settle, table, timed};
use crate::polis::Polis;
use crate::stack::{Stack, TABLE, Variables};
use crate::{Options, saml};

const COLD_STARTS: usize = 31;
const WARM_ANSWERS: usize = 10_001;
const COPIED_TYPES: [&str; 4] = ["organization", "routes", "domain", "domain_holder"];

fn domain_name(number: usize) -> String {
    format!("company-{number}.example")
}

/// A table of organizations, each with one verified domain that routes.
struct Table {
    stack: Stack,
    domains: usize,
}

impl Table {
    /// The first organization is made through the API. The others are copies of its items.
    async fn with(domains: usize, options: &Options) -> Self {
        let mut stack = Stack::start(options).await;
        let (api, name) = (&stack.api, domain_name(0));
        let organization = id(&api.post("/v1/organizations", json!({"name": "Company"})).await.expect(201));
        let path = format!("/v1/organizations/{organization}/domains");
        let domain = id(&api.post(&path, json!({"name": name, "verified": true})).await.expect(201));
        api.post("/v1/enterprise-connections", saml::connection(&organization, &name)).await.expect(201);
        stack.stop_services().await;

        let scan = stack.database.call("Scan", json!({"TableName": TABLE}).to_string()).await.expect(200);
        let put = |kind: &str| {
            let item = scan["Items"].as_array().unwrap().iter().find(|item| item["type"]["S"] == kind);
            json!({"PutRequest": {"Item": item.unwrap_or_else(|| panic!("no item is a {kind}"))}}).to_string()
        };
        let original = COPIED_TYPES.map(put).join(",");
        let copy = |&number: &usize| {
            let renumbered = |id: &str| format!("{}{number:010}", &id[..id.len() - 10]);
            let copy = original.replace(&organization, &renumbered(&organization));
            copy.replace(&domain, &renumbered(&domain)).replace(&name, &domain_name(number))
        };
        for numbers in Vec::from_iter(1..domains).chunks(25 / COPIED_TYPES.len()) {
            let puts = Vec::from_iter(numbers.iter().map(copy)).join(",");
            let batch = format!(r#"{{"RequestItems": {{"{TABLE}": [{puts}]}}}}"#);
            let written = stack.database.call("BatchWriteItem", batch).await.expect(200);
            assert_eq!(written["UnprocessedItems"][TABLE], Value::Null);
        }
        Self { stack, domains }
    }
}

struct Contender<'a> {
    name: &'static str,
    binary: PathBuf,
    environment: Variables,
    table: &'a Table,
    random: fastrand::Rng,
    cold: Samples,
    warm: Samples,
    memory: f64,
}

impl<'a> Contender<'a> {
    fn new(name: &'static str, binary: PathBuf, table: &'a Table) -> Self {
        let (environment, random) = (table.stack.function_env.clone(), fastrand::Rng::with_seed(1));
        Self {
            name,
            binary,
            environment,
            table,
            random,
            cold: Samples::default(),
            warm: Samples::default(),
            memory: 0.0,
        }
    }

    async fn start(&self) -> Function {
        Function::start(&self.binary, &self.environment).await
    }

    /// Asks for any of the table's domains. Only an answer that found it has its name.
    async fn ask(&mut self, function: &mut Function) -> Duration {
        let domain = domain_name(self.random.usize(..self.table.domains));
        let request = HttpEvent::new("GET", &format!("/v1/routing?identifier=alice%40{domain}"));
        let request = request.key(&self.table.stack.api_key);
        let (answer, time) = timed(function.call(&request)).await;
        assert!(answer.status == 200 && answer.text.contains(&domain), "{}: {answer:?}", self.name);
        time
    }
}

/// Each round is shuffled, so that no contender always follows the same one.
fn turns(rounds: usize, contenders: usize) -> impl Iterator<Item = usize> {
    (0..rounds).flat_map(move |round| {
        let mut order = Vec::from_iter(0..contenders);
        fastrand::Rng::with_seed(round as u64).shuffle(&mut order);
        order
    })
}

pub async fn report(options: &Options) {
    let (small, large) = (Table::with(1_000, options).await, Table::with(100_000, options).await);
    let mut contenders = [
        Contender::new("Homerealm, 1,000 domains", options.function("sign-in"), &small),
        Contender::new("Homerealm, 100,000 domains", options.function("sign-in"), &large),
        Contender::new("The floor", options.binary("bench-floor"), &small),
        Contender::new("The floor, with Amazon's roots only", options.binary("bench-floor"), &small),
    ];
    contenders[3].environment.insert("FLOOR_AMAZON_ROOTS".into(), "1".into());

    let (mut polis_cold, mut polis_memory) = (Samples::default(), Vec::new());
    for turn in turns(COLD_STARTS, contenders.len() + 1) {
        settle().await;
        if let Some(contender) = contenders.get_mut(turn) {
            let mut function = contender.start().await;
            contender.ask(&mut function).await;
            contender.cold.add(function.time_to_first_answer());
        } else {
            let polis = Polis::start(options).await;
            polis_cold.add(polis.function.time_to_first_answer());
            polis_memory.push(peak_memory(&polis.function));
        }
    }

    let mut running = Vec::new();
    for contender in &mut contenders {
        let mut function = contender.start().await;
        contender.ask(&mut function).await;
        running.push(function);
    }
    for turn in turns(WARM_ANSWERS, contenders.len()) {
        let time = contenders[turn].ask(&mut running[turn]).await;
        contenders[turn].warm.add(time);
    }

    table(&["Routing", "Cold, ms", "Warm, ms", "Warm p99, ms", "Peak memory, MB"]);
    for (contender, function) in contenders.iter_mut().zip(&running) {
        contender.memory = peak_memory(function);
        let Contender { name, cold, warm, memory, .. } = contender;
        println!("| {name} | {:.1} | {:.2} | {:.2} | {memory:.1} |", cold.median(), warm.median(), warm.percentile(99));
    }
    let polis_memory = Samples::from_iter(polis_memory).median();
    println!("| Ory Polis, until ready | {:.0} | | | {polis_memory:.0} |", polis_cold.median());
    print_targets(&contenders, &polis_cold);
}

fn print_targets([ours, large, floor, _]: &[Contender; 4], polis_cold: &Samples) {
    table(&["Target", "Figure", "Met"]);
    let ratio = |samples: &Samples, baseline: &Samples| samples.median() / baseline.median();
    for (target, figure, bounds) in [
        ("Cold start at most 1.25 times the floor's", ratio(&ours.cold, &floor.cold), 0.0..=1.25),
        ("Cold start at least 60 times faster than Polis's", ratio(polis_cold, &ours.cold), 60.0..=f64::MAX),
        ("Warm answer at most 2.5 times the floor's", ratio(&ours.warm, &floor.warm), 0.0..=2.5),
        ("Warm answer with 100,000 domains at most 1.2 times 1,000", ratio(&large.warm, &ours.warm), 0.0..=1.2),
        ("Peak memory at most 20 MB", ours.memory.max(large.memory), 0.0..=20.0),
    ] {
        println!("| {target} | {figure:.2} | {} |", if bounds.contains(&figure) { "yes" } else { "no" });
    }
}
