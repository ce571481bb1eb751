//! Attempts, the test sign-in and `check-response`.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::oidc_idp::OidcVisit;
use support::saml_idp::{SamlVisit, attributes};
use support::world::{DAY, merged};
use support::{Answer, text};

use super::{ALICE, Acme, path};

async fn start_test(acme: &Acme) -> Answer {
    acme.post(&format!("{}/test", path(&acme.connection)), Value::Null).await
}

async fn test_url(acme: &Acme) -> String {
    text(&start_test(acme).await.expect(201)["url"])
}

#[track_caller]
fn assert_shows(page: &Answer, texts: &[&str]) {
    assert_eq!((page.status, page.header("location")), (200, ""));
    assert!(texts.iter().all(|text| page.text.contains(text)) && !page.text.contains("<i>"), "{}", page.text);
}

#[tokio::test]
async fn attempts_are_a_connections_own_newest_first_for_thirty_days() {
    let acme = Acme::saml(Value::Null).await;
    let other = acme.world.connection(&acme.tenant.id, &[], Value::Null).await;
    acme.arrive("bob@globex.example", &[]).await;
    acme.advance(29 * DAY).await;
    acme.sign_in(ALICE, &[]).await.expect(200);
    let attempts = acme.attempts().await;
    assert_fields(&attempts[0], json!({"ok": true, "code": null, "email_address": ALICE, "test": false}));
    assert_fields(&attempts[1], json!({"ok": false, "expected": "acme.example", "found": "bob@globex.example"}));
    assert!(acme.all(&format!("{}/attempts", path(&other))).await.is_empty());
    acme.advance(DAY).await;
    assert_eq!(acme.attempts().await, attempts[..1]);
}

#[tokio::test]
async fn a_test_works_before_the_connection_is_enabled_and_creates_nobody() {
    let acme = Acme::saml(json!({"enabled": false})).await;
    let visit = SamlVisit::start(&acme, &test_url(&acme).await).await;
    let page =
        visit.post(&visit.response(ALICE, |options| options.attributes = attributes(&[("team", "<i>red")]))).await;
    assert_shows(&page, &["The test passed", ALICE, "team", "red"]);
    assert!(!page.text.contains("email_domain_not_verified"));
    assert_fields(&acme.attempts().await[0], json!({"ok": true, "test": true}));

    let page = SamlVisit::start(&acme, &test_url(&acme).await).await.reply_as("bob@globex.example").await;
    assert_shows(&page, &["The test passed", "email_domain_not_verified"]);

    let visit = SamlVisit::start(&acme, &test_url(&acme).await).await;
    let page = visit.post(&visit.response(ALICE, |options| options.audience = "<i>wrong".into())).await;
    assert_shows(&page, &["The test failed", "audience_mismatch", &visit.sp.entity_id, "wrong"]);
    assert_eq!(acme.failed("audience_mismatch").await["test"], true);
    assert!(acme.users().await.is_empty());

    acme.configure(json!({"saml_sso_url": null})).await;
    start_test(&acme).await.invalid("saml_sso_url");
}

#[tokio::test]
async fn an_oidc_connection_has_the_test_but_no_saml_routes() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let page = idp.reply(&OidcVisit::start(&acme, &test_url(&acme).await).await, json!({"email": ALICE})).await;
    assert_shows(&page, &["The test passed", ALICE, "id-1"]);
    assert!(acme.users().await.is_empty());

    let check = format!("{}/check-response", path(&acme.connection));
    acme.post(&check, json!({"saml_response": "<x/>"})).await.invalid("saml_response");
    let saml = format!("/sso/saml/{}", text(&acme.connection["id"]));
    assert_eq!(acme.get(&format!("{saml}/metadata")).await.status, 404);
    assert_eq!(acme.post(&format!("{saml}/acs"), Value::Null).await.status, 404);
}

#[tokio::test]
async fn check_response_leaves_out_the_request_replay_and_the_domain_rule_and_nothing_else() {
    let acme = Acme::saml(Value::Null).await;
    let check = async |response: &str, fields: Value| {
        let body = merged(json!({"saml_response": response}), fields);
        acme.post(&format!("{}/check-response", path(&acme.connection)), body).await.expect(200)
    };
    let (pending, visit) = acme.visit().await;
    let xml = visit.response("b-1", |options| options.attributes = attributes(&[("mail", "bob@globex.example")]));
    let profile = json!({"subject": "b-1", "email_address": "bob@globex.example", "attributes": {"mail": ["bob@globex.example"]}});
    for form in [xml.clone(), BASE64_STANDARD.encode(&xml)] {
        assert_eq!(check(&form, Value::Null).await, json!({"ok": true, "error": null, "profile": profile}));
    }
    for (response, fields, code) in [
        (xml.replace("bob@", "eve@"), Value::Null, "signature_invalid"),
        (xml.clone(), json!({"at": i64::MAX}), "assertion_expired"),
        (xml.clone(), json!({"at": i64::MIN}), "assertion_not_yet_valid"),
        (xml.clone(), json!({"audience": "other"}), "audience_mismatch"),
        (String::new(), Value::Null, "response_malformed"),
    ] {
        let checked = check(&response, fields).await;
        assert_fields(&checked, json!({"ok": false, "profile": null}));
        assert_eq!(checked["error"]["code"], code);
    }
    assert!(acme.users().await.is_empty() && acme.attempts().await.is_empty());

    // Checking spends neither the assertion nor the request.
    let xml = visit.response(ALICE, |_| ());
    check(&xml, Value::Null).await;
    pending.finish(&visit.post(&xml).await).await.expect(200);
}
