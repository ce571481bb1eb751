//! Providers that post their answer twice, or do not hand our state back.

use futures_util::future::join_all;
use homerealm_federation::saml::idp::Signed;
use serde_json::{Value, json};
use support::oidc_idp::{KEY, OidcVisit};
use support::saml_idp::SamlVisit;
use support::sso_flow::{code_of, error_of};
use support::text;

use super::{ALICE, Acme, path};

#[tokio::test]
async fn an_identical_repeat_lands_as_the_first_did_and_one_sign_in_completes() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, visit) = acme.visit().await;
    let xml = visit.response(ALICE, |_| ());
    let landings = join_all((0..4).map(|_| visit.post(&xml))).await;
    let again = visit.post(&xml).await;
    assert!(landings.iter().all(|landing| code_of(landing) == code_of(&again)));
    assert_eq!(acme.attempts().await.len(), 1);

    let answers = join_all(landings.iter().map(|landing| pending.finish(landing))).await;
    assert_eq!(answers.iter().filter(|answer| answer.status == 200).count(), 1);
    assert_eq!(error_of(&visit.post(&xml).await), "assertion_replayed");
}

#[tokio::test]
async fn a_repeat_that_is_late_or_differs_is_refused_and_spoils_nothing() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, visit) = acme.visit().await;
    let xml = visit.response(ALICE, |_| ());
    let first = visit.post(&xml).await;
    assert_eq!(error_of(&visit.post(&format!("{xml}\n")).await), "assertion_replayed");
    assert_eq!(error_of(&visit.reply_as(ALICE).await), "request_mismatch");
    acme.advance(11).await;
    assert_eq!(error_of(&visit.post(&xml).await), "assertion_replayed");
    pending.finish(&first).await.expect(200);
}

#[tokio::test]
async fn a_repeated_refusal_or_test_says_the_same_again() {
    let acme = Acme::saml(Value::Null).await;
    let (_, visit) = acme.visit().await;
    let xml = visit.response("bob@globex.example", |_| ());
    for _ in 0..2 {
        assert_eq!(error_of(&visit.post(&xml).await), "email_domain_not_verified");
    }
    let test = acme.post(&format!("{}/test", path(&acme.connection)), Value::Null).await.expect(201);
    let visit = SamlVisit::start(&acme, &text(&test["url"])).await;
    let xml = visit.response(ALICE, |_| ());
    for _ in 0..2 {
        assert!(visit.post(&xml).await.text.contains("The test passed"));
    }
}

#[tokio::test]
async fn a_callback_that_is_loaded_twice_lands_twice() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let pending = acme.begin().await;
    let visit = OidcVisit::start(&acme, &pending.start_url).await;
    let token = KEY.sign("key-1", "JWT", &idp.claims(&visit, json!({"email": ALICE}))).unwrap();
    let query = [("code", &*idp.issue_code(&visit, token))];
    let (first, second) = (visit.come_back(&query).await, visit.come_back(&query).await);
    assert_eq!(code_of(&first), code_of(&second));
    pending.finish(&second).await.expect(200);
    acme.turned_away(&visit.come_back(&query).await, "state_mismatch").await;
}

#[tokio::test]
async fn a_providers_own_relay_state_is_passed_over_and_another_sign_ins_is_not() {
    let acme = Acme::saml(Value::Null).await;
    for own in ["https://app.example/home".to_owned(), "0".repeat(64)] {
        let (pending, mut visit) = acme.visit().await;
        visit.relay_state = Some(own);
        pending.finish(&visit.reply_as(ALICE).await).await.expect(200);
    }
    let ((_, mut visit), (_, other)) = (acme.visit().await, acme.visit().await);
    visit.relay_state = other.relay_state;
    assert_eq!(error_of(&visit.reply_as(ALICE).await), "request_mismatch");
}

#[tokio::test]
async fn an_error_that_names_no_sign_in_is_refused_with_the_providers_words() {
    let (acme, _idp) = Acme::oidc(Value::Null).await;
    let callback = text(&acme.connection["oidc_redirect_uri"]);
    for state in ["", "&state=", "&state=unknown"] {
        let landing =
            acme.anonymous().get(&format!("{callback}?error=invalid_scope&error_description=No+groups{state}")).await;
        acme.turned_away(&landing, "idp_error").await;
        assert!(text(&acme.attempts().await[0]["message"]).contains("invalid_scope: No groups"));
        assert!(!landing.text.contains("No groups") && !landing.text.contains("too long"));
    }

    let acme = Acme::saml(Value::Null).await;
    let tile = SamlVisit::unsolicited(&acme, &acme.connection);
    let xml = tile.response(ALICE, |options| options.signed = Signed::Nothing).replace(":Success", ":RequestDenied");
    acme.turned_away(&tile.post(&xml).await, "idp_error").await;
    assert!(text(&acme.attempts().await[0]["found"]).ends_with("RequestDenied"));
}
