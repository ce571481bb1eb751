//! `auth_time`, `max_age` and `prompt=login`.

use homerealm_federation::saml::idp::{self, Signed};
use support::oidc_idp::OidcVisit;
use support::sso_flow::{error_of, passed};
use support::world::{IDP_KEY, MINUTE};

use super::*;

/// The ID token's `auth_time`, or the error that the client gets.
async fn finish(acme: &Acme, departure: &Answer, landing: Answer) -> Value {
    if landing.header("location").starts_with(REDIRECT_URL) {
        assert_eq!(passed(&landing, "state"), "the state");
        return error_of(&landing).into();
    }
    let code = code_of(&browser(acme, departure).get(landing.header("location")).await);
    verified(&exchange(acme, &code, Value::Null).await.expect(200), &jwks(acme).await).unwrap()["auth_time"].take()
}

#[tokio::test]
async fn auth_time_is_a_saml_providers_own_and_must_meet_what_the_app_asked() {
    const IN_2020: i64 = 1_577_836_800;
    let acme = Acme::saml(Value::Null).await;
    let sign_in = async |asked: Value, instant: &str| {
        let departure = authorize(&acme, asked).await;
        let visit = SamlVisit::sent_by(&acme, &departure);
        let xml = visit.response(ALICE, |options| options.signed = Signed::Nothing);
        let xml = xml.replace("AuthnInstant=", &format!("{instant} Was="));
        finish(&acme, &departure, visit.post(&idp::seal(&xml, Signed::Assertion, None, &IDP_KEY).unwrap()).await).await
    };
    let old = r#"AuthnInstant="2020-01-01T00:00:00Z""#;
    for asked in [json!({"max_age": "0"}), json!({"max_age": "3600"}), json!({"prompt": "login"})] {
        assert_eq!(sign_in(asked, old).await, "login_required");
    }
    assert_eq!(sign_in(json!({"max_age": "3600"}), "").await, "login_required");
    acme.failed("login_required").await;
    assert!(acme.users().await.is_empty());

    for asked in [Value::Null, json!({"max_age": u64::MAX.to_string()})] {
        assert_eq!(sign_in(asked, old).await, IN_2020);
    }
    let future = sign_in(json!({"max_age": "0"}), r#"AuthnInstant="2999-01-01T00:00:00Z""#).await;
    assert!(future.as_i64().unwrap() <= acme.now() / 1000);
    for max_age in ["soon", "-1", "1.5"] {
        assert_eq!(error_of(&authorize(&acme, json!({"max_age": max_age})).await), "invalid_request");
    }
}

#[tokio::test]
async fn auth_time_is_an_oidc_providers_own_and_is_left_out_if_it_gives_none() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let sign_in = async |asked: Value, auth_time: Option<i64>| {
        let departure = authorize(&acme, asked).await;
        let visit = OidcVisit::sent_by(&acme, &departure);
        // The person takes their time, which does not count against them.
        acme.advance(4 * MINUTE).await;
        finish(&acme, &departure, idp.reply(&visit, json!({"email": ALICE, "auth_time": auth_time})).await).await
    };
    let ago = |seconds: i64| acme.now() / 1000 - seconds;
    for (max_age, age, is_met) in [("0", 0, true), ("0", 600, false), ("900", 600, true), ("300", 600, false)] {
        let time = ago(age);
        let expected = if is_met { json!(time) } else { json!("login_required") };
        assert_eq!(sign_in(json!({"max_age": max_age}), Some(time)).await, expected);
    }
    assert_eq!(sign_in(json!({"max_age": "900"}), None).await, "login_required");
    assert_eq!(sign_in(Value::Null, None).await, Value::Null);
}
