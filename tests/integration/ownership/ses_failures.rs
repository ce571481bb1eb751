//! What happens when SES refuses a mail, or is slow to take it.

use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::{Json, Router};
use homerealm::local::Options;
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::proofs::{DnsChallenge, code_in, create_challenge, path_of};
use support::{World, text};
use tokio::sync::{mpsc, oneshot};

/// A status, an error type and a message.
type Refusal = (u16, &'static str, String);

/// An SES that answers with `refusal`, and counts its calls.
#[derive(Default)]
struct RefusingSes {
    refusal: Refusal,
    calls: usize,
}

async fn world_with(ses: Router) -> (World, String) {
    let world = World::with(Options { ses_endpoint: Some(support::serve(ses).await), ..Options::default() }).await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    (world, domain)
}

async fn refusing() -> (World, String, Arc<Mutex<RefusingSes>>) {
    let ses = Arc::new(Mutex::new(RefusingSes::default()));
    let state = ses.clone();
    let (world, domain) = world_with(Router::new().fallback(async move || {
        let mut state = state.lock().unwrap();
        state.calls += 1;
        let (status, kind, message) = state.refusal.clone();
        (StatusCode::from_u16(status).unwrap(), [("x-amzn-errortype", kind)], Json(json!({"message": message})))
    }))
    .await;
    (world, domain, ses)
}

fn unverified(identities: &str) -> Refusal {
    let message = "Email address is not verified. The following identities failed the check in region US-EAST-1";
    (400, "MessageRejected", format!("{message}: {identities}"))
}

#[tokio::test]
async fn a_refusal_names_its_cause_and_leaves_the_earlier_challenge_current() {
    let (world, domain, ses) = refusing().await;
    let earlier = DnsChallenge::create(&world, &domain).await;
    let before = world.patch(&domain, json!({"verified": true})).await.expect(200);
    for (refusal, cause, advice) in [
        (unverified("alice@acme.example"), "ses_sandbox", "sandbox"),
        (unverified("verify@homerealm.example"), "sender_not_verified", "sender"),
        (unverified("alice@acme.example, verify@homerealm.example"), "sender_not_verified", "sender"),
        ((400, "MailFromDomainNotVerifiedException", String::new()), "sender_not_verified", "sender"),
        ((429, "TooManyRequestsException", "Maximum sending rate exceeded.".into()), "ses_throttled", "throttling"),
        ((400, "SendingPausedException", String::new()), "sending_paused", "paused"),
        ((403, "AccessDeniedException", String::new()), "ses_refused", "AccessDeniedException"),
        ((500, "InternalFailure", String::new()), "ses_unreachable", "did not answer"),
    ] {
        *ses.lock().unwrap() = RefusingSes { refusal, calls: 0 };
        let request = json!({"strategy": "email_code", "affiliation_email_address": "alice@acme.example", "reset_verification": true});
        let error = create_challenge(&world, &domain, request).await.refused(503, "service_unavailable");
        assert_eq!(error["meta"]["cause"], cause);
        assert!(text(&error["message"]).contains(advice), "{error}");
        assert_eq!(ses.lock().unwrap().calls, 1, "a retry could send the mail twice");
        assert_eq!(world.get(&domain).await.expect(200), before);
    }
    assert_eq!(earlier.complete(&world).await["status"], "verified");
}

#[tokio::test]
async fn only_mail_that_may_have_left_counts_against_the_daily_limit() {
    let (world, domain, ses) = refusing().await;
    let send = || create_challenge(&world, &domain, json!({"strategy": "email_code"}));
    for refusal in [unverified("admin@acme.example"), (500, "InternalFailure", String::new())] {
        ses.lock().unwrap().refusal = refusal;
        for _ in 0..10 {
            send().await.refused(503, "service_unavailable");
        }
    }
    send().await.refused(429, "rate_limit_exceeded");
}

#[tokio::test]
async fn a_deployment_without_a_sender_says_so() {
    let variables = [("HOMEREALM_MAIL_FROM".into(), String::new())].into();
    let world = World::with(Options { variables, ..Options::default() }).await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    let refusal = create_challenge(&world, &domain, json!({"strategy": "email_code"})).await;
    assert_eq!(refusal.refused(503, "service_unavailable")["meta"]["cause"], "sender_not_configured");
}

#[tokio::test]
async fn an_address_changed_while_the_mail_is_being_sent_stays_and_ends_that_challenge() {
    let (arrivals, mut arrived) = mpsc::unbounded_channel();
    let (world, domain) = world_with(Router::new().fallback(async move |Json(mail): Json<Value>| {
        let (release, released) = oneshot::channel::<()>();
        arrivals.send((mail, release)).unwrap();
        _ = released.await;
        Json(json!({"MessageId": "1"}))
    }))
    .await;
    let change = async {
        let (mail, _release) = arrived.recv().await.unwrap();
        world.patch(&domain, json!({"affiliation_email_address": "it@acme.example"})).await.expect(200);
        code_in(&text(&mail["Content"]["Simple"]["Body"]["Text"]["Data"]))
    };
    let (created, code) = tokio::join!(create_challenge(&world, &domain, json!({"strategy": "email_code"})), change);
    let challenge = created.expect(201);
    assert_eq!(challenge["status"], "expired");
    let answer = world.post(&format!("{}/answer", path_of(&domain, &challenge)), json!({"code": code})).await;
    answer.refused(422, "verification_expired");
    let expected = json!({"affiliation_email_address": "it@acme.example", "verified": false});
    assert_fields(&world.get(&domain).await.expect(200), expected);
}
