//! The limit on the public sign-in routes, per address and minute.

use serde_json::{Value, json};
use support::saml_idp::SamlVisit;
use support::sso_flow::code_of;
use support::world::MINUTE;
use support::{Answer, text};

use crate::sign_in::provider::{assert_oauth_error, authorize, authorize_url, come_back, exchange, userinfo};
use crate::sign_in::sso::{ALICE, Acme};

const ALLOWANCE: usize = 3;

/// Asserts that `request` is refused in time. A window may end once on the way.
async fn assert_limited(acme: &Acme, request: impl AsyncFn() -> Answer) -> Answer {
    acme.advance(MINUTE).await;
    for count in 1..=2 * ALLOWANCE + 1 {
        let answer = request().await;
        if answer.status == 429 {
            assert!(count > ALLOWANCE, "refused at request {count}");
            assert!((1..=60).contains(&answer.header("retry-after").parse::<u8>().unwrap()));
            return answer;
        }
    }
    panic!("never limited");
}

async fn limit(acme: &Acme) {
    acme.set(json!({"rate_limits": {"sign_in_per_address": ALLOWANCE}})).await;
}

#[tokio::test]
async fn what_anyone_can_send_is_limited_whatever_address_it_claims() {
    let acme = Acme::saml(Value::Null).await;
    let (_, answered) = acme.visit().await;
    answered.reply_as(ALICE).await;
    limit(&acme).await;
    let disguised = || acme.anonymous().with_header("x-forwarded-for", &format!("192.0.2.{}", fastrand::u8(..)));
    assert_limited(&acme, async || disguised().get(&authorize_url(&acme, Value::Null)).await).await;
    assert_limited(&acme, async || disguised().get("/oauth/continue?code=x").await).await;
    assert_limited(&acme, async || disguised().get("/oauth/userinfo").await).await;
    let answer = assert_limited(&acme, async || exchange(&acme, "x", json!({"client_secret": "guess"})).await).await;
    assert_oauth_error(&answer, 429, "temporarily_unavailable");
    assert_limited(&acme, async || SamlVisit::unsolicited(&acme, &acme.connection).post("<x/>").await).await;
    assert_limited(&acme, async || answered.post("<x/>").await).await;

    let (acme, _idp) = Acme::oidc(Value::Null).await;
    limit(&acme).await;
    assert_limited(&acme, async || acme.anonymous().get(&text(&acme.connection["oidc_redirect_uri"])).await).await;
}

#[tokio::test]
async fn a_sign_in_under_way_finishes_from_an_address_that_is_over_its_limit() {
    let acme = Acme::saml(Value::Null).await;
    let departure = authorize(&acme, Value::Null).await;
    limit(&acme).await;
    assert_limited(&acme, async || authorize(&acme, Value::Null).await).await;
    let code = code_of(&come_back(&acme, &departure, ALICE, &[]).await);
    let tokens = exchange(&acme, &code, Value::Null).await.expect(200);
    for _ in 0..=ALLOWANCE {
        userinfo(&acme, &tokens).await.expect(200);
    }
}
