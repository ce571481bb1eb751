//! What a receiver gets, when it is tried again, and what the log says.

use homerealm_core::Clock;
use serde_json::{Value, json};
use support::checks::{assert_fields, column, rows};
use support::receiver::{Conduct, Endpoint, Received, Receiver};
use support::waiting::eventually;
use support::world::{DAY, HOUR, MINUTE};
use support::{World, id, text};

async fn listening(status: u16) -> (World, Receiver, Endpoint) {
    let (world, receiver) = (World::start().await, Receiver::start(Conduct::Status(status)).await);
    let endpoint = Endpoint::create(&world, &receiver.url).await;
    (world, receiver, endpoint)
}

async fn next_webhook(world: &World, receiver: &Receiver, endpoint: &Endpoint) -> Received {
    let count = endpoint.deliveries(world).await.len();
    world.organization("Acme").await;
    endpoint.delivered(world, count + 1).await;
    receiver.received().pop().unwrap()
}

#[tokio::test]
async fn an_event_arrives_without_a_sweep_as_the_log_shows_it_signed_at_the_real_time() {
    let (world, receiver, endpoint) = listening(204).await;
    world.advance(DAY).await;
    let before = Clock::default().now() / 1000;
    world.organization("Ünïcode \"Acme\"").await;
    let webhook = receiver.wait_for(1).await.remove(0);
    let event = world.events("organization.created").await.remove(0);
    assert_eq!((&webhook.event, webhook.header("webhook-id")), (&event, id(&event).as_str()));
    assert_eq!(webhook.header("content-type"), "application/json");
    assert!((before..=Clock::default().now() / 1000).contains(&webhook.header("webhook-timestamp").parse().unwrap()));
    assert!(webhook.is_signed_with(&endpoint.secret));
    assert!(!webhook.is_signed_with(&Endpoint::create(&world, &receiver.url).await.secret));

    let delivery = endpoint.delivered(&world, 1).await.remove(0);
    let expected = json!({"object": "webhook_delivery", "event_id": event["id"], "event_type": "organization.created"});
    assert_fields(&delivery, expected);
    assert_fields(&delivery["attempts"][0], json!({"response_status": 204, "error": null}));
}

#[tokio::test]
async fn an_endpoint_gets_its_types_or_all_of_them_from_its_creation_on() {
    let (world, receiver) = (World::start().await, Receiver::start(Conduct::Status(200)).await);
    let earlier = world.organization("Earlier").await;
    let some = Endpoint::with_types(&world, &receiver.url, json!(["user.created", "organization.deleted"])).await;
    let all = Endpoint::with_types(&world, &receiver.url, json!([])).await;
    world.organization("Acme").await;
    world.sign_up("alice@acme.example").await;
    world.delete(&format!("/v1/organizations/{earlier}")).await.expect(204);
    assert_eq!(
        column(&all.delivered(&world, 4).await, "event_type"),
        ["organization.deleted", "user.created", "organization.created", "webhookEndpoint.created"]
    );
    assert_eq!(column(&some.delivered(&world, 2).await, "event_type"), ["organization.deleted", "user.created"]);
}

#[tokio::test]
async fn an_old_secret_signs_beside_the_new_for_a_day_after_its_rotation() {
    let (world, receiver, endpoint) = listening(204).await;
    let mut secrets = vec![endpoint.secret.clone()];
    for _ in 0..2 {
        let rotated = world.post(&format!("{}/rotate-secret", endpoint.path), Value::Null).await.expect(200);
        secrets.push(text(&rotated["signing_secret"]));
        world.advance(11 * HOUR).await;
    }
    for (wait, signing) in [(0, [true, true, true]), (3 * HOUR, [false, true, true]), (11 * HOUR, [false, false, true])]
    {
        world.advance(wait).await;
        let webhook = next_webhook(&world, &receiver, &endpoint).await;
        assert_eq!(Vec::from_iter(secrets.iter().map(|secret| webhook.is_signed_with(secret))), signing);
    }
}

#[tokio::test]
async fn a_failure_is_retried_with_growing_delays_for_three_days_and_can_then_be_replayed() {
    let (world, receiver, endpoint) = listening(500).await;
    world.organization("Acme").await;
    let mut delivery = endpoint.tried(&world, 1).await.remove(0);
    let mut delays = Vec::new();
    while let Some(retry_at) = delivery["next_attempt_at"].as_i64() {
        let tried_at = delivery["attempts"][0]["at"].as_i64().unwrap();
        delays.push(((retry_at - tried_at) as f64 / 30_000.0).round() as u64 * 30);
        let wait = (retry_at - world.now()).max(0).unsigned_abs().div_ceil(1000);
        if wait > HOUR {
            world.advance(wait - 10 * MINUTE).await;
            assert_eq!(world.sweep().await["done"], 0, "it is not due yet");
        }
        world.advance(if wait > HOUR { 10 * MINUTE } else { wait }).await;
        world.sweep().await;
        delivery = endpoint.deliveries(&world).await.remove(0);
    }
    let growing = (0..9).map(|doublings| 30 << doublings);
    assert_eq!(delays, Vec::from_iter(growing.chain([4 * HOUR; 17])));
    assert!((3 * DAY..3 * DAY + 4 * HOUR).contains(&delays.iter().sum()));
    assert_eq!((text(&delivery["status"]).as_str(), rows(&delivery["attempts"]).len()), ("failed", 10));
    world.advance(DAY).await;
    assert_eq!(world.sweep().await["done"], 0);

    receiver.script(|_| Conduct::Status(204));
    let replay = format!("{}/deliveries/{}/replay", endpoint.path, id(&delivery));
    assert_fields(
        &world.post(&replay, Value::Null).await.expect(200),
        json!({"id": delivery["id"], "status": "pending"}),
    );
    endpoint.delivered(&world, 1).await;
    let received = receiver.received();
    let is_same = |webhook: &Received| {
        webhook.header("webhook-id") == delivery["event_id"]
            && webhook.text == received[0].text
            && webhook.is_signed_with(&endpoint.secret)
    };
    assert!(received.len() > delays.len() && received.iter().all(is_same));
}

#[tokio::test]
async fn a_sweeper_that_was_down_for_days_does_not_give_up_at_once() {
    let (world, _, endpoint) = listening(503).await;
    world.organization("Acme").await;
    endpoint.tried(&world, 1).await;
    for status in ["pending"; 6].into_iter().chain(["failed"]) {
        world.advance(3 * DAY).await;
        world.sweep().await;
        assert_eq!(endpoint.deliveries(&world).await[0]["status"], status);
    }
}

#[tokio::test]
async fn a_retry_goes_to_the_current_url_and_never_to_a_deleted_endpoint() {
    let (world, broken, moved) = listening(500).await;
    let deleted = Endpoint::create(&world, &broken.url).await;
    world.organization("Acme").await;
    for endpoint in [&moved, &deleted] {
        endpoint.tried(&world, 1).await;
    }
    let mended = Receiver::start(Conduct::Status(204)).await;
    world.patch(&moved.path, json!({"url": mended.url})).await.expect(200);
    world.delete(&deleted.path).await.expect(204);
    let before = broken.received().len();
    moved.delivered(&world, 1).await;
    world.advance(DAY).await;
    world.sweep().await;
    assert_eq!((broken.received().len(), mended.received().len()), (before, 1));
}

#[tokio::test]
async fn the_log_is_filtered_by_status_and_kept_for_thirty_days() {
    let (world, receiver, endpoint) = listening(204).await;
    receiver.script(|webhook| Conduct::Status(if webhook.event["data"]["name"] == "Bad" { 422 } else { 204 }));
    next_webhook(&world, &receiver, &endpoint).await;
    world.organization("Bad").await;
    let all = column(&endpoint.tried(&world, 2).await, "id");
    let log = format!("{}/deliveries", endpoint.path);
    for (status, expected) in [("pending", &all[..1]), ("succeeded", &all[1..]), ("failed", &[])] {
        assert_eq!(column(&world.all(&format!("{log}?status={status}")).await, "id"), expected);
    }
    for (wait, kept) in [(29 * DAY, 2), (DAY, 0)] {
        world.advance(wait).await;
        assert_eq!(endpoint.deliveries(&world).await.len(), kept);
    }
    world.post(&format!("{log}/{}/replay", all[0]), Value::Null).await.refused(404, "resource_not_found");
}

#[tokio::test]
async fn a_replay_goes_out_without_a_sweep_unless_its_event_is_gone() {
    let variables = [("HOMEREALM_EVENT_RETENTION_DAYS".to_owned(), "7".to_owned())].into();
    let world = World::with(homerealm::local::Options { variables, ..Default::default() }).await;
    let receiver = Receiver::start(Conduct::Status(204)).await;
    let endpoint = Endpoint::create(&world, &receiver.url).await;
    world.organization("Acme").await;
    let delivery = id(&endpoint.delivered(&world, 1).await[0]);
    let (replay, before) = (format!("{}/deliveries/{delivery}/replay", endpoint.path), receiver.received().len());
    world.post(&replay, Value::Null).await.expect(200);
    assert_eq!(receiver.wait_for(before + 1).await[before].repeats, before);
    let has_both = async || (rows(&endpoint.deliveries(&world).await[0]["attempts"]).len() > 1).then_some(());
    eventually("the replay's attempt in the log", has_both).await;

    let other = Endpoint::create(&world, &receiver.url).await;
    world.post(&format!("{}/deliveries/{delivery}/replay", other.path), Value::Null).await.expect(404);
    world.advance(7 * DAY).await;
    world.post(&replay, Value::Null).await.refused(409, "event_expired");
}
