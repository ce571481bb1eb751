//! Each function's cold start, peak memory and size, and a whole SAML sign-in beside Polis's.

use std::collections::BTreeMap;

use crate::Options;
use crate::deployment::Deployment;
use crate::figures::{MEGABYTE, Samples, Target, peak_memory, print_targets, settle, table};
use crate::flows::Flow;
use crate::polis::Polis;
use crate::stack::Stack;
use crate::story::Story;

const COLD_STARTS: usize = 15;
const STORIES: usize = 25;
const WARM_SIGN_INS: usize = 501;

pub async fn report(options: &Options) {
    let stack = Stack::start(options).await;
    let mut story = Story::prepare(&stack).await;
    each_function(options, &stack, &mut story).await;
    sign_ins(options, &stack, &mut story).await;
}

async fn each_function(options: &Options, stack: &Stack, story: &mut Story) {
    let mut cold = BTreeMap::<_, Samples>::new();
    for _ in 0..COLD_STARTS {
        settle().await;
        let mut deployment = Deployment::new(options, stack);
        story.tell(&mut deployment).await;
        for (name, function) in &deployment.running {
            cold.entry(*name).or_default().add(function.time_to_first_answer());
        }
    }
    let mut deployment = Deployment::new(options, stack);
    for _ in 0..STORIES {
        story.tell(&mut deployment).await;
    }
    table(&["Function", "Cold, ms", "Peak memory, MB", "Binary, MB"]);
    for (name, function) in &deployment.running {
        let size = options.function(name).metadata().unwrap().len() as f64 / MEGABYTE;
        println!("| `{name}` | {:.1} | {:.1} | {size:.1} |", cold[name].median(), peak_memory(function));
    }
}

async fn sign_ins(options: &Options, stack: &Stack, story: &mut Story) {
    let address = story.onboard(&mut Deployment::new(options, stack)).await.address("alice");
    let [mut our_cold, mut our_warm, mut their_cold, mut their_warm] = <[Samples; 4]>::default();
    for _ in 0..COLD_STARTS {
        settle().await;
        our_cold.add(Flow::Api.run(&mut Deployment::new(options, stack), &address).await.unwrap().time);
        settle().await;
        // Polis must be told its connection at each start. That is not counted.
        let mut polis = Polis::start(options).await;
        let connection = polis.connection().await;
        their_cold.add(polis.function.time_to_first_answer() + polis.sign_in(&connection, &address).await);
    }

    let (mut deployment, mut polis) = (Deployment::new(options, stack), Polis::start(options).await);
    let connection = polis.connection().await;
    for _ in 0..WARM_SIGN_INS {
        our_warm.add(Flow::Api.run(&mut deployment, &address).await.unwrap().time);
        their_warm.add(polis.sign_in(&connection, &address).await);
    }
    table(&["A whole SAML sign-in", "Cold, ms", "Warm, ms", "Peak memory, MB"]);
    for (name, cold, warm, memory) in [
        ("Homerealm, both functions", &our_cold, &our_warm, deployment.running.values().map(peak_memory).sum()),
        ("Ory Polis", &their_cold, &their_warm, peak_memory(&polis.function)),
    ] {
        println!("| {name} | {:.0} | {:.1} | {memory:.0} |", cold.median(), warm.median());
    }
    print_targets(&[Target::at_most("A whole warm sign-in, to Polis's", our_warm.ratio_to(&their_warm), 0.6)]);
}
