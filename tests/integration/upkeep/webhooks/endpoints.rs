//! Managing endpoints, and which URLs are refused.

use homerealm::local::Options;
use serde_json::{Value, json};
use support::checks::{assert_fields, sent};
use support::dns_server::DnsServer;
use support::receiver::{Conduct, ENDPOINTS, Endpoint, Receiver};
use support::{World, id, text};

#[tokio::test]
async fn an_endpoint_is_created_changed_and_deleted_and_its_secret_shows_once() {
    let (world, proxy) = World::behind_proxy().await;
    let url = Receiver::start(Conduct::Status(204)).await.url;
    let mut created = world.post(ENDPOINTS, json!({"url": url})).await.expect(201);
    let secret = text(&created.as_object_mut().unwrap().remove("signing_secret").unwrap());
    assert_fields(&created, json!({"object": "webhook_endpoint", "url": url, "enabled_event_types": []}));
    let path = format!("{ENDPOINTS}/{}", id(&created));
    assert_eq!(world.get(&path).await.expect(200), created);
    assert_eq!(world.all(ENDPOINTS).await, [created.clone()]);
    assert_eq!(world.events("webhookEndpoint.created").await[0]["data"], created);

    let narrowed = world.patch(&path, json!({"enabled_event_types": ["user.created"]})).await.expect(200);
    assert_fields(&narrowed, json!({"url": url, "enabled_event_types": ["user.created"]}));
    assert_eq!(world.patch(&path, json!({"url": url})).await.expect(200), narrowed);
    let widened = world.patch(&path, json!({"enabled_event_types": null})).await.expect(200);
    assert_eq!(widened["enabled_event_types"], json!([]));
    let rotated = world.post(&format!("{path}/rotate-secret"), Value::Null).await.expect(200);
    assert_eq!(world.events("webhookEndpoint.updated").await.len(), 3);

    world.delete(&path).await.expect(204);
    assert_eq!(world.events("webhookEndpoint.deleted").await.len(), 1);
    for gone in [path.clone(), format!("{path}/deliveries")] {
        world.get(&gone).await.refused(404, "resource_not_found");
    }
    let calls = proxy.take_all_calls();
    for secret in [secret, text(&rotated["signing_secret"])] {
        assert!(!sent(&calls, secret.strip_prefix("whsec_").unwrap()));
    }
}

#[tokio::test]
async fn bad_fields_and_a_twenty_first_endpoint_are_refused() {
    let world = World::start().await;
    let url = Receiver::start(Conduct::Status(204)).await.url;
    for (body, param) in [
        (json!({}), "url"),
        (json!({"url": null}), "url"),
        (json!({"url": format!("{url}/{}", "a".repeat(3000))}), "url"),
        (json!({"url": url, "enabled_event_types": ["user.created", "user.created"]}), "enabled_event_types"),
        (json!({"url": url, "enabled_event_types": ["user.made"]}), "enabled_event_types[0]"),
        (json!({"url": url, "signing_secret": "whsec_mine"}), "signing_secret"),
    ] {
        world.post(ENDPOINTS, body).await.invalid(param);
    }
    let first = Endpoint::create(&world, &url).await;
    for _ in 1..20 {
        Endpoint::create(&world, &url).await;
    }
    world.post(ENDPOINTS, json!({"url": url})).await.refused(409, "quota_exceeded");
    world.delete(&first.path).await.expect(204);
    Endpoint::create(&world, &url).await;
}

#[tokio::test]
async fn a_url_that_the_guard_refuses_is_refused_with_the_reason_on_saving_and_on_sending() {
    let (receiver, dns) = (Receiver::start(Conduct::Status(204)).await, DnsServer::start().await);
    // As in a deployment, loopback is not allowed.
    let variables = [("HOMEREALM_ALLOWED_NETWORKS".to_owned(), String::new())].into();
    let world = World::with(Options { dns: Some(dns.address), variables, ..Options::default() }).await;
    let port = receiver.url.rsplit(':').next().unwrap();
    let unresolved = Endpoint::create(&world, &format!("https://ns1.later.example:{port}")).await;
    dns.add_name_server("inside.example", &dns);
    for (origin, reason) in [
        ("http://127.0.0.1", "only https://"),
        ("https://127.0.0.1", "not on the public internet"),
        ("https://0x7f.1", "not on the public internet"),
        ("https://ns1.inside.example", "not on the public internet"),
        ("https://user:secret@127.0.0.1", "no user name or password"),
        ("ftp://127.0.0.1", "starts with https://"),
        ("127.0.0.1", "whole URL"),
    ] {
        let body = json!({"url": format!("{origin}:{port}")});
        for answer in [world.post(ENDPOINTS, body.clone()).await, world.patch(&unresolved.path, body).await] {
            let message = answer.invalid("url");
            assert!(message.contains(reason), "{origin}: {message}");
        }
    }

    dns.add_name_server("later.example", &dns);
    world.organization("Acme").await;
    let delivery = unresolved.tried(&world, 1).await.remove(0);
    assert_eq!(delivery["attempts"][0]["error"], "its address is not on the public internet");
    assert!(receiver.received().is_empty());
}
