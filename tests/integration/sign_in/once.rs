//! Each secret of a sign-in works once, however its requests race and whichever of DynamoDB's answers get lost.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use serde_json::Value;
use support::proxy::{Interference, Proxy};
use support::sso_flow::parameter;
use support::{Answer, World};

use super::crowd::{Crowd, Flow, Step};
use super::sso::{ALICE, Acme};

/// The steps that spend something.
const SPENDING: [(Flow, Step); 5] = [
    (Flow::Api, Step::Acs),
    (Flow::Api, Step::AnswerChallenge),
    (Flow::Provider, Step::Acs),
    (Flow::Provider, Step::Continue),
    (Flow::Provider, Step::Token),
];

/// Alice has signed in before, so her steps are single writes and not transactions.
async fn start() -> (Acme, Proxy) {
    let (world, proxy) = World::behind_proxy().await;
    let acme = Acme::with(world, None, Value::Null).await;
    Crowd::through(&acme, Flow::Provider, &[ALICE.into()]).await.arrived().await;
    (acme, proxy)
}

async fn up_to(acme: &Acme, flow: Flow, last: Step) -> Crowd<'_> {
    let mut crowd = Crowd::new(acme, flow, &[ALICE.into()]);
    for &step in flow.steps().iter().take_while(|step| **step != last) {
        crowd.take(step).await;
    }
    crowd
}

/// How many different things were given out. Identical posts to the ACS may each be given the same code.
fn gains(step: Step, answers: &[Answer]) -> usize {
    let granted = answers.iter().filter(|answer| !answer.is_refusal());
    match step {
        Step::Acs => BTreeSet::from_iter(granted.map(|answer| parameter(answer.header("location"), "code"))).len(),
        _ => granted.count(),
    }
}

#[tokio::test]
async fn of_requests_that_have_all_read_before_any_writes_one_gains() {
    const RIVALS: usize = 4;
    let (acme, proxy) = start().await;
    for (flow, step) in SPENDING {
        let crowd = up_to(&acme, flow, step).await;
        // At the ACS they are different answers to one request, so only the round trip stands between them.
        let requests = Vec::from_iter((0..RIVALS).map(|_| crowd.request(step)));
        let gate = tokio::sync::watch::Sender::new(false);
        let held_at = gate.clone();
        proxy.interfere(move |call| match call.operation == "PutItem" && call.function == "sso" {
            true => Interference::Hold(held_at.subscribe()),
            false => Interference::None,
        });
        let release = async {
            support::waiting::eventually("every write", async || (gate.receiver_count() >= RIVALS).then_some(())).await;
            gate.send_replace(true);
        };
        let (answers, ()) = tokio::join!(join_all(requests.into_iter().map(Answer::to)), release);
        proxy.stop_interfering();
        assert_eq!(gains(step, &answers), 1, "{step:?}: {answers:?}");
    }
}

#[tokio::test]
async fn a_write_that_is_lost_or_unanswered_neither_fails_a_step_nor_lets_it_work_twice() {
    let (acme, proxy) = start().await;
    let losses: [fn() -> Interference; 2] = [|| Interference::LoseAnswer, || Interference::LoseRequest];
    for ((flow, step), loss) in SPENDING.into_iter().flat_map(|case| losses.map(|loss| (case, loss))) {
        let mut crowd = up_to(&acme, flow, step).await;
        let request = crowd.request(step);
        let again = request.try_clone().unwrap();
        let mut tried = BTreeSet::new();
        proxy.interfere(move |call| {
            let is_first_try = call.operation == "PutItem" && tried.insert(call.request["Item"]["pk"].to_string());
            if is_first_try { loss() } else { Interference::None }
        });
        let first = Answer::to(request).await;
        proxy.stop_interfering();
        assert!(!first.is_refusal(), "{step:?}: {first:?}");

        crowd.follow(first);
        for &later in flow.steps().iter().skip_while(|earlier| **earlier != step).skip(1) {
            crowd.take(later).await;
        }
        crowd.arrived().await;
        assert!(Answer::to(again).await.is_refusal(), "{step:?}");
    }
}
