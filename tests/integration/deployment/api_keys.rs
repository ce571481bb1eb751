//! API keys and their scopes.

use homerealm_core::Actor;
use homerealm_core::api_keys::{self, Scope};
use reqwest::Method;
use serde_json::{Value, json};
use support::World;
use support::checks::sent;

/// Every documented operation that takes a key, with a placeholder for each path parameter.
fn keyed_operations() -> Vec<(Method, String)> {
    let document = homerealm::openapi::document();
    let mut operations = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        let keyed = methods.as_object().unwrap().iter().filter(|(_, operation)| operation.get("security").is_none());
        operations
            .extend(keyed.map(|(method, _)| (method.to_uppercase().parse().unwrap(), path.replace(['{', '}'], ""))));
    }
    assert!(operations.len() > 40);
    operations
}

#[tokio::test]
async fn every_operation_needs_a_key_of_its_scope() {
    let world = World::start().await;
    let (anonymous, read, sign_in) =
        (world.anonymous(), world.with_scope(Scope::Read).await, world.with_scope(Scope::SignIn).await);
    for (method, path) in keyed_operations() {
        let is_for_sign_in =
            ["/v1/routing", "/v1/sign-ins", "/v1/sign-ups"].iter().any(|prefix| path.starts_with(prefix));
        assert_eq!(anonymous.call(method.clone(), &path, Value::Null).await.status, 401, "{method} {path}");
        for (api, is_allowed) in [(&read, method == Method::GET), (&sign_in, is_for_sign_in)] {
            let answer = api.call(method.clone(), &path, Value::Null).await;
            let is_as_expected =
                if is_allowed { [200, 400, 404, 422].contains(&answer.status) } else { answer.status == 403 };
            assert!(is_as_expected, "{method} {path}: {}", answer.text);
        }
    }
    read.post("/v1/organizations", json!({"name": "Acme"})).await.refused(403, "forbidden");
    sign_in.post("/v1/sign-ins", json!({"identifier": "alice"})).await.expect(201);
}

#[tokio::test]
async fn a_wrong_key_is_a_401_that_does_not_repeat_it() {
    let world = World::start().await;
    let key = &world.stack.api_key;
    for header in [
        String::new(),
        "Bearer".into(),
        key.clone(),
        format!("Basic {key}"),
        format!("Bearer {key}x"),
        format!("Bearer {}", &key[..key.len() - 1]),
    ] {
        let answer = world.with_header("authorization", &header).get("/v1/settings").await;
        assert_eq!(answer.header("www-authenticate"), "Bearer");
        assert!(!answer.text.contains(&key[..20]));
        answer.refused(401, "authentication_invalid");
    }
    world.with_header("authorization", &format!("bearer {key}")).get("/v1/settings").await.expect(200);
    assert_eq!(world.anonymous().get("/health").await.expect(200)["status"], "ok");
}

#[tokio::test]
async fn a_key_is_never_stored_and_stops_within_ten_seconds_of_its_revocation() {
    let (world, proxy) = World::behind_proxy().await;
    let cx = world.stack.app.acting_as(Actor::CommandLine);
    let (key, secret) = api_keys::create(&cx, "short-lived", Scope::Admin).await.unwrap();
    let api = world.with_key(secret.expose());
    api.get("/v1/settings").await.expect(200);
    api_keys::revoke(&cx, key.id).await.unwrap();
    world.advance(10).await;
    api.get("/v1/settings").await.refused(401, "authentication_invalid");
    for event_type in ["apiKey.created", "apiKey.deleted"] {
        assert_eq!(world.events(event_type).await[0]["data"]["id"], json!(key.id));
    }
    let calls = proxy.take_all_calls();
    assert!(sent(&calls, "short-lived") && !sent(&calls, secret.expose().trim_start_matches("hr_sk_")));
}
