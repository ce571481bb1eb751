//! Endpoints that are down, slow, redirect or never stop talking.

use serde_json::{Value, json};
use support::checks::assert_fields;
use support::receiver::{Conduct, Endpoint, Receiver};
use support::table::Table;
use support::waiting::eventually;
use support::world::MINUTE;
use support::{World, text};
use tokio::net::TcpSocket;

#[tokio::test]
async fn an_endpoint_that_is_down_or_redirects_loses_no_event_and_a_huge_answer_is_not_read() {
    let world = World::start().await;
    let (good, elsewhere) = (Receiver::start(Conduct::Status(204)).await, Receiver::start(Conduct::Status(204)).await);
    // Bound, so that the port stays this test's, but not listening.
    let closed = TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let down = Endpoint::create(&world, &format!("http://{}/?token=hush", closed.local_addr().unwrap())).await;
    let redirecting = Receiver::start(Conduct::Redirect(elsewhere.url.clone())).await;
    let redirecting = Endpoint::create(&world, &redirecting.url).await;
    let flooding = Endpoint::create(&world, &Receiver::start(Conduct::Flood).await.url).await;
    world.organization("Acme").await;

    assert_eq!(flooding.delivered(&world, 1).await[0]["attempts"][0]["response_status"], 200);
    world.advance(10 * MINUTE).await;
    for (endpoint, status) in [(&down, Value::Null), (&redirecting, json!(307))] {
        let delivery = endpoint.tried(&world, 1).await.remove(0);
        assert_eq!((&delivery["status"], &delivery["attempts"][0]["response_status"]), (&json!("pending"), &status));
    }
    assert!(!text(&down.deliveries(&world).await[0]["attempts"][0]["error"]).contains("hush"));
    for endpoint in [&down, &redirecting] {
        world.patch(&endpoint.path, json!({"url": good.url})).await.expect(200);
        endpoint.delivered(&world, 1).await;
    }
    assert!(elsewhere.received().is_empty());
}

#[tokio::test]
async fn the_dispatcher_leaves_a_slow_endpoint_to_the_sweeper_until_it_has_recovered() {
    let world = World::start().await;
    let (hanging, table) = (Receiver::start(Conduct::Hang).await, Table::of(&world.stack.function_env));
    let slow = Endpoint::create(&world, &hanging.url).await;
    world.organization("First").await;
    eventually("the slow mark", async || table.of_type("webhook_slow_mark").await.pop()).await;
    let timed_out = json!({"response_status": null, "error": "there was no whole answer within 2 seconds"});
    assert_fields(&slow.deliveries(&world).await[0]["attempts"][0], timed_out);

    // Each is a batch of its own, which begins only when the one before has ended.
    for count in 1..=3 {
        let prompt = Receiver::start(Conduct::Status(204)).await;
        Endpoint::create(&world, &prompt.url).await;
        world.organization("Later").await;
        prompt.wait_for(1).await;
        assert_eq!((hanging.received().len(), slow.deliveries(&world).await.len()), (1, 1 + count));
    }

    hanging.release();
    slow.delivered(&world, 4).await;
    world.organization("Last").await;
    hanging.wait_for(6).await;
}

#[tokio::test]
async fn a_retry_that_hangs_holds_up_no_other_endpoint_and_no_api_call() {
    let world = World::start().await;
    let (hanging, prompt) = (Receiver::start(Conduct::Status(500)).await, Receiver::start(Conduct::Status(500)).await);
    let (slow, other) = (Endpoint::create(&world, &hanging.url).await, Endpoint::create(&world, &prompt.url).await);
    world.organization("Acme").await;
    slow.tried(&world, 1).await;
    other.tried(&world, 1).await;
    let before = (hanging.received().len(), slow.deliveries(&world).await[0]["attempts"].clone());
    hanging.script(|_| Conduct::Hang);
    prompt.script(|_| Conduct::Status(204));
    world.advance(10 * MINUTE).await;

    let meanwhile = async {
        hanging.wait_for(before.0 + 1).await;
        let has_succeeded = async || (other.deliveries(&world).await[0]["status"] == "succeeded").then_some(());
        eventually("the other endpoint's retry", has_succeeded).await;
        world.sign_up("alice@acme.example").await;
        assert_eq!(slow.deliveries(&world).await[0]["attempts"], before.1, "its retry is still open");
        hanging.release();
    };
    tokio::join!(world.sweep(), meanwhile);
    assert_eq!(slow.deliveries(&world).await[0]["status"], "succeeded");
}
