//! What a caller sees, and what is stored, when DynamoDB is busy, refuses or loses an answer.

use serde_json::{Value, json};
use support::checks::is_write;
use support::proofs::{DnsChallenge, MailChallenge};
use support::proxy::{Call, Interference, Proxy};
use support::table::Table;
use support::tenant::{Tenant, invites};
use support::{World, id, text};

type Failure = fn() -> Interference;

fn cancelled(reason: &str) -> Interference {
    Interference::Refuse(json!({
        "__type": "com.amazonaws.dynamodb.v20120810#TransactionCanceledException",
        "Message": "Transaction cancelled",
        "CancellationReasons": [{"Code": "None"}, {"Code": reason}],
    }))
}

/// Interferes with the next `times` calls that `is_meant` picks.
fn fail(proxy: &Proxy, mut times: usize, is_meant: fn(&Call) -> bool, failure: Failure) {
    proxy.interfere(move |call| {
        if times == 0 || !is_meant(call) {
            return Interference::None;
        }
        times -= 1;
        failure()
    });
}

#[tokio::test]
async fn passing_trouble_is_retried_and_the_change_is_made_once() {
    let (world, proxy) = World::behind_proxy().await;
    let acme = world.organization("Acme").await;
    let failures: [Failure; 6] = [
        || cancelled("TransactionConflict"),
        || cancelled("ThrottlingError"),
        || Interference::error("TransactionConflictException"),
        || Interference::error("ThrottlingException"),
        || Interference::error("TransactionInProgressException"),
        || Interference::LoseAnswer,
    ];
    for (n, failure) in failures.into_iter().enumerate() {
        fail(&proxy, 2, is_write, failure);
        let domain = world.verified_domain(&acme, &format!("d{n}.example"), Value::Null).await;
        fail(&proxy, 2, is_write, failure);
        world.delete(&domain).await.expect(204);
    }
    for event_type in ["organizationDomain.created", "organizationDomain.deleted"] {
        assert_eq!(world.events(event_type).await.len(), failures.len());
    }
    fail(&proxy, 3, |_| true, || Interference::error("ProvisionedThroughputExceededException"));
    world.get(&format!("/v1/organizations/{acme}")).await.expect(200);
}

#[tokio::test]
async fn a_guess_whose_answer_was_lost_counts_once() {
    let (world, proxy) = World::behind_proxy().await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    fail(&proxy, 1, is_write, || Interference::LoseAnswer);
    let challenge = MailChallenge::create(&world, &domain, "admin@acme.example").await;
    fail(&proxy, 1, is_write, || Interference::LoseAnswer);
    challenge.answer(&world, challenge.wrong_code(0)).await.refused(422, "form_code_incorrect");
    assert_eq!(world.get(&challenge.path).await.expect(200)["attempts"], 1);
}

#[tokio::test]
async fn a_transaction_that_landed_unanswered_counts_once_however_long_it_is_then_throttled() {
    let (world, proxy) = World::behind_proxy().await;
    let tenant = Tenant::new(&world, "acme.example", invites()).await;
    for throttles in 0..5 {
        let throttled = (0..throttles).map(|_| Interference::error("ThrottlingException"));
        let mut failures = [Interference::LoseAnswer].into_iter().chain(throttled);
        proxy.interfere(move |call| is_write(call).then(|| failures.next()).flatten().unwrap_or(Interference::None));
        world.sign_up(&format!("user{throttles}@acme.example")).await;
        assert_eq!(tenant.counters().await, (throttles + 1, 0));
    }
}

#[tokio::test]
async fn a_lone_write_that_landed_unanswered_and_was_then_overwritten_is_not_reported_as_unchanged() {
    let (world, proxy) = World::behind_proxy().await;
    let mut failures = [Interference::LoseAnswer, Interference::error("ConditionalCheckFailedException")].into_iter();
    proxy.interfere(move |call| match call.operation.as_str() {
        "PutItem" => failures.next().unwrap_or(Interference::None),
        _ => Interference::None,
    });
    let unknown = world.post("/v1/sign-ins", json!({"identifier": "alice"})).await.refused(503, "service_unavailable");
    assert!(text(&unknown["message"]).contains("whole or not at all"), "{unknown}");
    assert_eq!(Table::of(&world.stack.function_env).of_type("sign_in").await.len(), 1);
}

#[tokio::test]
async fn a_guess_that_cannot_be_counted_gets_no_verdict() {
    let (world, proxy) = World::behind_proxy().await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    let challenge = MailChallenge::create(&world, &domain, "admin@acme.example").await;
    fail(&proxy, usize::MAX, is_write, || Interference::error("AccessDeniedException"));
    let wrong = challenge.answer(&world, challenge.wrong_code(0)).await.refused(503, "service_unavailable");
    assert_eq!(challenge.complete(&world).await.refused(503, "service_unavailable"), wrong);
}

#[tokio::test]
async fn lasting_trouble_is_a_503_that_loses_nothing() {
    let (world, proxy) = World::behind_proxy().await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    let challenge = DnsChallenge::create(&world, &domain).await;
    world.publish_txt(&challenge.name, &challenge.value).await;
    let before = (world.get(&domain).await.expect(200), world.all("/v1/events").await);
    let failures: [(Failure, &str); 2] =
        [(|| cancelled("ThrottlingError"), "busy"), (|| Interference::error("ResourceNotFoundException"), "refused")];
    for (failure, cause) in failures {
        fail(&proxy, usize::MAX, is_write, failure);
        let answer = world.get(&challenge.path).await;
        assert_eq!(answer.header("retry-after"), "1");
        assert!(text(&answer.refused(503, "service_unavailable")["message"]).contains(cause));
        assert_eq!((world.get(&domain).await.expect(200), world.all("/v1/events").await), before);
    }
    proxy.stop_interfering();
    assert_eq!(challenge.poll(&world).await["status"], "verified");
}

#[tokio::test]
async fn a_failed_read_is_never_taken_for_no_sso_or_a_wrong_key() {
    let (world, proxy) = World::behind_proxy().await;
    let acme = world.organization("Acme").await;
    world.verified_domain(&acme, "acme.example", json!({"include_subdomains": true})).await;
    let connection = id(&world.connection(&acme, &["acme.example"], Value::Null).await);
    for item in ["api_key", "settings", "holder", "routes"] {
        world.advance(10).await;
        proxy.interfere(move |call| {
            let is_meant = call.request.to_string().contains(&format!("\"{item}\""));
            if is_meant { Interference::error("AccessDeniedException") } else { Interference::None }
        });
        world.get("/v1/routing?identifier=bob@eu.acme.example").await.refused(503, "service_unavailable");
        world.post("/v1/sign-ins", json!({"identifier": "bob@acme.example"})).await.refused(503, "service_unavailable");
    }
    proxy.stop_interfering();
    assert_eq!(world.routed("bob@eu.acme.example").await, [connection]);
}
