//! The real dispatcher binary under Lambda's stream events, and the real local stack under a kill.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use support::checks::{column, is_write};
use support::lambda::Function;
use support::process::DevProcess;
use support::proxy::{Call, Interference, Proxy};
use support::receiver::{Conduct, Endpoint, Receiver};
use support::waiting::eventually;
use support::world::HOUR;
use support::{Api, World, binaries, id};

/// Refuses the calls that `is_meant` picks, and keeps the local stack from reading its own stream.
fn refuse(proxy: &Proxy, is_meant: impl Fn(&Call) -> bool + Send + 'static) {
    proxy.interfere(move |call| match call.function == "stream" || is_meant(call) {
        true => Interference::error("AccessDeniedException"),
        false => Interference::None,
    });
}

async fn with_dispatcher() -> (World, Proxy, Function) {
    let binary = binaries::path("homerealm-dispatcher");
    let (world, proxy) = World::behind_proxy().await;
    refuse(&proxy, |_| false);
    let dispatcher = Function::start(&binary, &world.stack.function_env).await;
    (world, proxy, dispatcher)
}

async fn create_organizations(api: &Api, count: usize) -> Vec<String> {
    let create = async |_| id(&api.post("/v1/organizations", json!({"name": "Acme"})).await.expect(201));
    stream::iter(0..count).map(create).buffer_unordered(4).collect().await
}

/// The ids of `count` new events, and the batch in which Lambda would send them.
async fn batch_of(world: &World, count: usize) -> (Vec<String>, Value) {
    create_organizations(world, count).await;
    let events = column(&world.events("organization.created").await, "id");
    let record = |(n, event)| {
        let keys = json!({"pk": {"S": event}, "sk": {"S": "event"}});
        json!({"eventName": "INSERT", "dynamodb": {"Keys": keys, "SequenceNumber": format!("10{n}")}})
    };
    let batch = json!({"Records": Vec::from_iter(events.iter().enumerate().map(record))});
    (events, batch)
}

#[tokio::test]
async fn only_records_that_could_not_be_stored_are_reported_and_a_batch_that_comes_again_adds_nothing() {
    let (world, proxy, mut dispatcher) = with_dispatcher().await;
    let receiver = Receiver::start(Conduct::Status(204)).await;
    let endpoint = Endpoint::create(&world, &receiver.url).await;
    let (events, batch) = batch_of(&world, 3).await;
    let failures = |numbers: &[&str]| json!({"batchItemFailures": Vec::from_iter(numbers.iter().map(|number| json!({"itemIdentifier": number})))});

    refuse(&proxy, |call| call.operation == "Query");
    assert_eq!(dispatcher.invoke(&batch).await, failures(&["100", "101", "102"]));
    let second = events[1].clone();
    refuse(&proxy, move |call| is_write(call) && call.request.to_string().contains(&second));
    assert_eq!(dispatcher.invoke(&batch).await, failures(&["101"]));
    assert_eq!(column(&endpoint.deliveries(&world).await, "event_id"), [events[0].as_str(), &events[2]]);

    refuse(&proxy, |_| false);
    assert_eq!(dispatcher.invoke(&batch).await, failures(&[]));
    let delivered = (endpoint.delivered(&world, 3).await, receiver.received().len());
    assert_eq!(dispatcher.invoke(&batch).await, failures(&[]));
    assert_eq!((endpoint.deliveries(&world).await, receiver.received().len()), delivered);
}

#[tokio::test]
async fn an_endpoint_that_is_nearly_slow_gets_only_a_part_of_a_large_batch_from_the_dispatcher() {
    let (world, _proxy, mut dispatcher) = with_dispatcher().await;
    let receiver = Receiver::start(Conduct::Delay(Duration::from_secs(1))).await;
    let endpoint = Endpoint::create(&world, &receiver.url).await;
    let (_, batch) = batch_of(&world, 48).await;
    assert_eq!(dispatcher.invoke(&batch).await["batchItemFailures"], json!([]));
    // 24 seconds of answers, and the 16 that are open by then. A slower machine makes it fewer.
    assert!((1..=40).contains(&receiver.received().len()), "{}", receiver.received().len());
    receiver.script(|_| Conduct::Status(204));
    endpoint.delivered(&world, 48).await;
}

#[tokio::test]
async fn five_hundred_events_survive_a_flaky_endpoint_a_kill_and_a_stream_that_repeats_itself() {
    let data = tempfile::tempdir().unwrap();
    let arguments = ["--data", data.path().to_str().unwrap()];
    let stack = DevProcess::start(&arguments).await;
    let receiver = Receiver::start(Conduct::Status(204)).await;
    let (taken, mut coin) = (Arc::new(Mutex::new(BTreeSet::new())), fastrand::Rng::with_seed(7));
    let record = taken.clone();
    receiver.script(move |webhook| {
        // No event is unlucky for the whole three days.
        if coin.bool() && webhook.repeats < 6 {
            return Conduct::Status(500);
        }
        record.lock().unwrap().insert(id(&webhook.event["data"]));
        Conduct::Status(204)
    });
    let endpoint = Endpoint::create(&stack, &receiver.url).await;

    let mut created = create_organizations(&stack, 10).await;
    eventually("a finished batch", async || data.path().join("stream-position.json").exists().then_some(())).await;
    receiver.wait_for(1).await;
    created.extend(create_organizations(&stack, 240).await);
    drop(stack);
    assert!(taken.lock().unwrap().len() < created.len(), "the kill came while deliveries were open");
    // Without its position, the stream starts from its first record.
    std::fs::remove_file(data.path().join("stream-position.json")).unwrap();
    let stack = DevProcess::start(&arguments).await;
    created.extend(create_organizations(&stack, 250).await);

    let newest = async |filter| stack.get(&format!("{}/deliveries?{filter}", endpoint.path)).await.expect(200);
    let last_event = stack.get("/v1/events?limit=1").await.expect(200)["data"][0]["id"].take();
    let has_caught_up = async || (newest("limit=1").await["data"][0]["event_id"] == last_event).then_some(());
    eventually("the end of the stream", has_caught_up).await;
    eventually("every event's arrival", async || {
        stack.post("/_dev/clock", json!({"advance_seconds": HOUR})).await.expect(200);
        stack.post("/_dev/sweep", Value::Null).await.expect(200);
        (taken.lock().unwrap().len() == 500).then_some(())
    })
    .await;

    assert_eq!(*taken.lock().unwrap(), BTreeSet::from_iter(created));
    let events = stack.all("/v1/events?type=organization.created").await;
    let events = BTreeMap::from_iter(events.into_iter().map(|event| (id(&event), event)));
    let received = receiver.received();
    assert!(received.len() > 800, "about half of {} failed", received.len());
    for webhook in received {
        assert_eq!(webhook.event, events[webhook.header("webhook-id")]);
        assert!(webhook.is_signed_with(&endpoint.secret));
    }
    assert_eq!((events.len(), endpoint.deliveries(&stack).await.len()), (500, 500));
}
