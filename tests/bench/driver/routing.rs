//! A `GET /v1/routing` that matches, beside the floor and Polis.

use std::path::PathBuf;
use std::time::Duration;

use harness::id;
use harness::lambda::{Function, HttpEvent};
use serde_json::{Value, json};

use crate::figures::{Samples, Target, peak_memory, print_targets, settle, table, timed};
use crate::polis::Polis;
use crate::stack::{Stack, TABLE, Variables};
use crate::{Options, saml};

const COLD_STARTS: usize = 31;
const WARM_ANSWERS: usize = 10_001;
/// How many domains an instance is asked for before its warm answers are timed.
const RECENT_DOMAINS: usize = 100;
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

#[derive(Clone, Copy)]
enum Pick {
    RecentlySeen,
    Unseen,
}

struct Contender<'a> {
    name: &'static str,
    binary: PathBuf,
    environment: Variables,
    table: &'a Table,
    pick: Pick,
    random: fastrand::Rng,
    /// The numbers of all the table's domains, shuffled. An instance first sees them in this order.
    order: Vec<usize>,
    instance: Option<Function>,
    /// How many of them the instance has seen.
    seen: usize,
    cold: Samples,
    warm: Samples,
}

impl<'a> Contender<'a> {
    fn new(name: &'static str, binary: PathBuf, table: &'a Table, pick: Pick) -> Self {
        let (environment, mut random) = (table.stack.function_env.clone(), fastrand::Rng::with_seed(1));
        let mut order = Vec::from_iter(0..table.domains);
        random.shuffle(&mut order);
        let [cold, warm] = <[Samples; 2]>::default();
        Self { name, binary, environment, table, pick, random, order, instance: None, seen: 0, cold, warm }
    }

    /// Only an answer that found the domain has its name.
    async fn ask(&self, function: &mut Function, position: usize) -> Duration {
        let domain = domain_name(self.order[position]);
        let request = HttpEvent::new("GET", &format!("/v1/routing?identifier=alice%40{domain}"));
        let request = request.key(&self.table.stack.api_key);
        let (answer, time) = timed(function.call(&request)).await;
        assert!(answer.status == 200 && answer.text.contains(&domain), "{}: {answer:?}", self.name);
        time
    }

    async fn time_cold_start(&mut self) {
        let position = self.random.usize(..self.order.len());
        let mut function = Function::start(&self.binary, &self.environment).await;
        self.ask(&mut function, position).await;
        self.cold.add(function.time_to_first_answer());
    }

    async fn warm_instance(&mut self) -> Function {
        let mut function = Function::start(&self.binary, &self.environment).await;
        for position in 0..RECENT_DOMAINS {
            self.ask(&mut function, position).await;
        }
        self.seen = RECENT_DOMAINS;
        function
    }

    async fn time_warm_answer(&mut self) {
        // An instance that has seen every domain makes way for a new one.
        let mut function = match self.instance.take().filter(|_| self.seen < self.order.len()) {
            Some(function) => function,
            None => self.warm_instance().await,
        };
        let position = match self.pick {
            Pick::RecentlySeen => self.random.usize(..RECENT_DOMAINS),
            Pick::Unseen => self.seen,
        };
        self.seen = self.seen.max(position + 1);
        let time = self.ask(&mut function, position).await;
        self.warm.add(time);
        self.instance = Some(function);
    }

    fn memory(&self) -> f64 {
        peak_memory(self.instance.as_ref().unwrap())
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
    let (ours, floor) = (|| options.function("sign-in"), || options.binary("bench-floor"));
    let mut contenders = [
        Contender::new("Homerealm, recently seen, of 1,000 domains", ours(), &small, Pick::RecentlySeen),
        Contender::new("Homerealm, recently seen, of 100,000 domains", ours(), &large, Pick::RecentlySeen),
        Contender::new("Homerealm, not seen before, of 1,000 domains", ours(), &small, Pick::Unseen),
        Contender::new("Homerealm, not seen before, of 100,000 domains", ours(), &large, Pick::Unseen),
        Contender::new("The floor", floor(), &small, Pick::RecentlySeen),
        Contender::new("The floor, with Amazon's roots only", floor(), &small, Pick::RecentlySeen),
    ];
    let [.., same_roots] = &mut contenders;
    same_roots.environment.insert("FLOOR_AMAZON_ROOTS".into(), "1".into());

    let (mut polis_cold, mut polis_memory) = (Samples::default(), Vec::new());
    for turn in turns(COLD_STARTS, contenders.len() + 1) {
        settle().await;
        if let Some(contender) = contenders.get_mut(turn) {
            contender.time_cold_start().await;
        } else {
            let polis = Polis::start(options).await;
            polis_cold.add(polis.function.time_to_first_answer());
            polis_memory.push(peak_memory(&polis.function));
        }
    }

    for turn in turns(WARM_ANSWERS, contenders.len()) {
        contenders[turn].time_warm_answer().await;
    }

    table(&["Routing", "Cold, ms", "Warm, ms", "Warm p99, ms", "Peak memory, MB"]);
    for contender in &contenders {
        let (Contender { name, cold, warm, .. }, memory) = (contender, contender.memory());
        println!("| {name} | {:.1} | {:.2} | {:.2} | {memory:.1} |", cold.median(), warm.median(), warm.percentile(99));
    }
    let polis_memory = Samples::from_iter(polis_memory).median();
    println!("| Ory Polis, until ready | {:.0} | | | {polis_memory:.0} |", polis_cold.median());
    print_targets(&targets(&contenders, &polis_cold));
}

fn targets(contenders: &[Contender; 6], polis_cold: &Samples) -> Vec<Target> {
    let [seen, seen_large, unseen, unseen_large, floor, same_roots] = contenders;
    let most_memory = [seen, seen_large, unseen, unseen_large].map(Contender::memory).into_iter().fold(0.0, f64::max);
    vec![
        Target::at_most("Cold, to the floor with the same roots", seen.cold.ratio_to(&same_roots.cold), 1.25),
        Target::at_least("Polis's start, to ours", polis_cold.ratio_to(&seen.cold), 60.0),
        Target::at_most("Warm and recently seen, to the floor", seen.warm.ratio_to(&floor.warm), 1.3),
        Target::at_most("Warm and not seen before, to the floor", unseen.warm.ratio_to(&floor.warm), 2.5),
        Target::at_most("Recently seen, 100,000 domains to 1,000", seen_large.warm.ratio_to(&seen.warm), 1.2),
        Target::at_most("Not seen before, 100,000 domains to 1,000", unseen_large.warm.ratio_to(&unseen.warm), 1.2),
        Target::at_most("Peak memory with recently seen domains, MB", seen.memory(), 10.1),
        Target::at_most("Peak memory with any domains, MB", most_memory, 20.0),
    ]
}
