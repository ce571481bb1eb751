//! The `Idempotency-Key` header.

use futures_util::future::join_all;
use homerealm_core::api_keys::Scope;
use reqwest::Method;
use serde_json::{Value, json};
use support::checks::{is_write, sent};
use support::proofs::{MailChallenge, mailbox};
use support::proxy::Interference;
use support::world::{DAY, MINUTE};
use support::{Answer, Api, World};

const ORGANIZATIONS: &str = "/v1/organizations";

fn keyed(api: &Api) -> Api {
    api.with_header("idempotency-key", "request-1")
}

async fn create(api: &Api) -> Answer {
    keyed(api).post(ORGANIZATIONS, json!({"name": "Acme", "metadata": {"a": 1, "b": 2}})).await
}

#[tokio::test]
async fn the_same_request_gets_the_first_answer_for_a_day() {
    let world = World::start().await;
    let first = create(&world).await;
    assert_eq!((first.status, first.header("idempotent-replayed")), (201, ""));
    world.advance(DAY - 5 * MINUTE).await;
    let respelled = r#" {"metadata": {"b": 2, "a": 1}, "name": "Acme"} "#;
    let repeat = Answer::to(keyed(&world).request(Method::POST, ORGANIZATIONS).body(respelled)).await;
    assert_eq!((repeat.status, repeat.header("idempotent-replayed"), &repeat.text), (201, "true", &first.text));
    keyed(&world).post(ORGANIZATIONS, json!({"name": "Other"})).await.refused(409, "idempotency_key_reused");
    assert_eq!(world.events("organization.created").await.len(), 1);
    world.advance(5 * MINUTE).await;
    assert_ne!(create(&world).await.expect(201)["id"], first.body["id"]);
}

#[tokio::test]
async fn a_key_belongs_to_one_api_key_and_one_path_and_comes_after_authorization() {
    let world = World::start().await;
    let first = create(&world).await.expect(201);
    assert_ne!(create(&world.with_scope(Scope::Admin).await).await.expect(201)["id"], first["id"]);
    create(&world.with_scope(Scope::Read).await).await.refused(403, "forbidden");
    create(&world.anonymous()).await.refused(401, "authentication_invalid");
    keyed(&world).post("/v1/sign-ins", json!({"identifier": "alice"})).await.expect(201);
    for bad in [String::new(), "k".repeat(256)] {
        world
            .with_header("idempotency-key", &bad)
            .post(ORGANIZATIONS, json!({"name": "Acme"}))
            .await
            .invalid("Idempotency-Key");
    }
}

#[tokio::test]
async fn a_refusal_is_not_replayed() {
    let world = World::start().await;
    let domains = format!("{ORGANIZATIONS}/{}/domains", world.organization("Acme").await);
    world.set(json!({"verified_domains_enabled": false})).await;
    keyed(&world).post(&domains, json!({"name": "acme.example"})).await.expect(403);
    world.set(json!({"verified_domains_enabled": true})).await;
    keyed(&world).post(&domains, json!({"name": "acme"})).await.expect(422);
    keyed(&world).post(&domains, json!({"name": "acme.example"})).await.expect(201);
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_repeats_send_one_mail_and_get_one_answer() {
    let world = World::start().await;
    let challenges =
        format!("{}/challenges", world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await);
    let api = keyed(&world);
    let send = || api.post(&challenges, json!({"strategy": "email_code"}));
    let answers = join_all((0..10).map(|_| send())).await;
    let first = send().await.expect(201);
    assert!(
        answers.iter().all(|answer| answer.body == first || answer.code() == "idempotency_key_in_use"),
        "{answers:?}"
    );
    assert_eq!(mailbox(&world).await.len(), 1);
}

#[tokio::test]
async fn an_answer_to_a_challenge_is_never_replayed() {
    let world = World::start().await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    let challenge = MailChallenge::create(&world, &domain, "admin@acme.example").await;
    let answer =
        async |code: &str| keyed(&world).post(&format!("{}/answer", challenge.path), json!({"code": code})).await;
    for left in [4, 3] {
        assert_eq!(
            answer(&challenge.wrong_code(0)).await.refused(422, "form_code_incorrect")["meta"]["attempts_left"],
            left
        );
    }
    answer(&challenge.code).await.expect(200);
    assert_eq!(answer(&challenge.code).await.header("idempotent-replayed"), "");
}

#[tokio::test]
async fn the_stored_answer_is_sealed() {
    let (world, proxy) = World::behind_proxy().await;
    let answer = create(&world).await.expect(201);
    let mut calls = proxy.take_all_calls();
    calls.retain(|call| is_write(call) && call.request["Item"]["type"]["S"] == "idempotency");
    assert_eq!(calls.len(), 2, "the claim and the answer");
    // The last is how the answer starts in base64.
    for plain in ["Acme", "request-1", answer["id"].as_str().unwrap(), "eyJvYmplY3Qi"] {
        assert!(!sent(&calls, plain), "{plain}");
    }
}

#[tokio::test]
async fn a_change_whose_outcome_is_unknown_is_never_made_again() {
    let (world, proxy) = World::behind_proxy().await;
    proxy.interfere(
        |call| if call.operation == "TransactWriteItems" { Interference::LoseAnswer } else { Interference::None },
    );
    create(&world).await.refused(503, "service_unavailable");
    proxy.stop_interfering();
    create(&world).await.refused(409, "idempotency_key_in_use");
    assert_eq!(world.all(ORGANIZATIONS).await.len(), 1);
}

#[tokio::test]
async fn a_change_that_dynamodb_refused_can_be_tried_again_under_its_key() {
    let (world, proxy) = World::behind_proxy().await;
    proxy.interfere(|call| match call.operation.as_str() {
        "TransactWriteItems" => Interference::error("AccessDeniedException"),
        _ => Interference::None,
    });
    create(&world).await.refused(503, "service_unavailable");
    proxy.stop_interfering();
    create(&world).await.expect(201);
}
