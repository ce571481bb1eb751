//! SAML responses that must sign nobody in.

use futures_util::future::join_all;
use homerealm_federation::saml::idp::{self, ResponseOptions, Signed};
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::saml_idp::{OTHER_KEY, SamlVisit};
use support::sso_flow::{Pending, error_of, parameter, passed};
use support::tenant::{Tenant, joins};
use support::text;
use support::world::{IDP_ENTITY_ID, IDP_KEY};

use super::{ALICE, Acme};

const MINUTE_MS: i64 = 60_000;

fn unsigned(visit: &SamlVisit, address: &str) -> String {
    visit.response(address, |options| options.signed = Signed::Nothing)
}

fn good(visit: &SamlVisit) -> String {
    visit.response(ALICE, |_| ())
}

#[track_caller]
fn edit(xml: &str, from: &str, to: &str) -> String {
    assert!(xml.contains(from), "{from} is not in {xml}");
    xml.replace(from, to)
}

fn assertion_of(xml: &str) -> &str {
    &xml[xml.find("<saml:Assertion").unwrap()..xml.find("</samlp:Response>").unwrap()]
}

fn with_extension(visit: &SamlVisit, content: &str) -> String {
    edit(&good(visit), "<samlp:Status>", &format!("<samlp:Extensions>{content}</samlp:Extensions><samlp:Status>"))
}

type Forge = fn(&SamlVisit) -> String;

#[tokio::test]
async fn a_forged_or_unreadable_response_is_refused_with_its_reason() {
    let acme = Acme::saml(Value::Null).await;
    let cases: [(&str, Forge); 13] = [
        ("signature_invalid", |visit| unsigned(visit, ALICE)),
        ("signature_invalid", |visit| edit(&good(visit), ALICE, "boss@acme.example")),
        // Signed by the key whose certificate it carries.
        ("signature_invalid", |visit| idp::response(&visit.options(ALICE), &OTHER_KEY).unwrap()),
        ("signature_invalid", |visit| {
            let second = unsigned(visit, "boss@acme.example");
            edit(&good(visit), "</samlp:Status>", &format!("</samlp:Status>{}", assertion_of(&second)))
        }),
        ("signature_invalid", |visit| {
            let second = unsigned(visit, "boss@acme.example");
            edit(&good(visit), "</samlp:Response>", &format!("{}</samlp:Response>", assertion_of(&second)))
        }),
        ("signature_invalid", |visit| {
            edit(&visit.response("alice@acme.example.evil.test", |_| ()), ALICE, &format!("{ALICE}<!---->"))
        }),
        ("response_malformed", |visit| format!(r#"<!DOCTYPE x [<!ENTITY e "e">]>{}"#, good(visit))),
        ("response_malformed", |_| "not XML".into()),
        ("response_too_large", |visit| with_extension(visit, &"x".repeat(513 * 1024))),
        ("response_too_large", |visit| with_extension(visit, &("<a>".repeat(40) + &"</a>".repeat(40)))),
        ("sha1_not_allowed", |visit| edit(&good(visit), "2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1")),
        ("idp_error", |visit| edit(&unsigned(visit, ALICE), "status:Success", "status:Responder")),
        ("email_missing", |visit| visit.response("employee-7", |_| ())),
    ];
    for (code, forge) in cases {
        let (pending, visit) = acme.visit().await;
        acme.refused(&visit.post(&forge(&visit)).await, code).await;
        let challenge = acme.get(&pending.path).await.expect(200)["first_factor_verification"].take();
        assert_eq!((&challenge["status"], &challenge["error"]["code"]), (&json!("failed"), &json!(code)));
    }
    acme.sign_in(ALICE, &[]).await.expect(200);
}

#[tokio::test]
async fn a_response_for_another_party_shows_both_values_to_the_admin_only() {
    const WRONG: &str = "https://wrong.example/";
    let acme = Acme::saml(Value::Null).await;
    let (entity_id, acs) = (text(&acme.connection["saml_sp_entity_id"]), text(&acme.connection["saml_acs_url"]));
    type Change = fn(&mut ResponseOptions);
    let cases: [(&str, &str, Change); 4] = [
        ("issuer_mismatch", IDP_ENTITY_ID, |options| options.issuer = WRONG.into()),
        ("audience_mismatch", &entity_id, |options| options.audience = WRONG.into()),
        ("recipient_mismatch", &acs, |options| options.recipient = WRONG.into()),
        ("recipient_mismatch", &acs, |options| options.destination = Some(WRONG.into())),
    ];
    for (code, expected, change) in cases {
        let (_, visit) = acme.visit().await;
        let landing = visit.post(&visit.response(ALICE, change)).await;
        assert_fields(&acme.refused(&landing, code).await, json!({"expected": expected, "found": WRONG}));
        assert!(!passed(&landing, "error_description").contains("wrong.example"));
    }
}

#[tokio::test]
async fn time_is_checked_with_three_minutes_of_skew() {
    let acme = Acme::saml(Value::Null).await;
    for (code, offset) in [("assertion_not_yet_valid", 10 * MINUTE_MS), ("assertion_expired", -9 * MINUTE_MS)] {
        let (_, mut visit) = acme.visit().await;
        visit.now += offset;
        let attempt = acme.refused(&visit.reply_as(ALICE).await, code).await;
        let message = text(&attempt["message"]);
        assert!(message.contains(&text(&attempt["expected"])) && message.contains(&text(&attempt["found"])));
    }
    for offset in [2_000, -6 * MINUTE_MS] {
        let (pending, mut visit) = acme.visit().await;
        visit.now += offset;
        pending.finish(&visit.reply_as(ALICE).await).await.expect(200);
    }
}

#[tokio::test]
async fn a_response_must_answer_this_very_request() {
    let acme = Acme::saml(Value::Null).await;
    let ((_, first), (_, second), (_, third)) = (acme.visit().await, acme.visit().await, acme.visit().await);
    acme.refused(&second.post(&good(&first)).await, "request_mismatch").await;
    acme.refused(
        &third.post(&third.response(ALICE, |options| options.in_response_to = None)).await,
        "request_mismatch",
    )
    .await;
    // The first answer, good or bad, ends a round trip.
    acme.refused(&second.reply_as(ALICE).await, "request_mismatch").await;

    let mut lost = first.clone();
    (lost.relay_state, lost.request_id) = (Some("made-up".into()), Some(format!("_{}", "0".repeat(64))));
    acme.turned_away(&lost.reply_as(ALICE).await, "request_mismatch").await;
}

#[tokio::test]
async fn another_connections_identity_provider_has_no_say() {
    let acme = Acme::saml(Value::Null).await;
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    let their_key = json!({"saml_idp_certificates": [OTHER_KEY.certificate_pem]});
    let theirs = acme.world.connection(&globex.id, &["globex.example", "acme.example"], their_key).await;

    let (_, visit) = acme.visit().await;
    acme.refused(&visit.post(&idp::response(&visit.options(ALICE), &OTHER_KEY).unwrap()).await, "signature_invalid")
        .await;

    // Acme's round trip, answered in due form at Globex's own ACS.
    let (_, mut visit) = acme.visit().await;
    visit.sp = SamlVisit::unsolicited(&acme, &theirs).sp;
    let landing = visit.post(&idp::response(&visit.options("bob@globex.example"), &OTHER_KEY).unwrap()).await;
    assert_eq!((landing.status, landing.header("location")), (400, ""));

    let pending = Pending::begin(&acme, "bob@globex.example").await;
    let visit = SamlVisit::start(&acme, &pending.start_url).await;
    let landing = visit.post(&idp::response(&visit.options(ALICE), &OTHER_KEY).unwrap()).await;
    assert_eq!(error_of(&landing), "email_domain_not_verified");
    assert!(acme.users().await.is_empty());
}

#[tokio::test]
async fn an_assertion_works_once_even_in_parallel_and_a_replay_spoils_nothing() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, visit) = acme.visit().await;
    let xml =
        idp::response(&ResponseOptions { assertion_id: "_once".into(), ..visit.options(ALICE) }, &IDP_KEY).unwrap();
    // Each copy differs outside the signature, or it would count as the same post.
    let copies = Vec::from_iter((1..7).map(|spaces| format!("{xml}{}", " ".repeat(spaces))));
    let landings = join_all(copies.iter().map(|copy| visit.post(copy))).await;
    let (won, lost): (Vec<_>, Vec<_>) =
        landings.iter().partition(|landing| parameter(landing.header("location"), "code").is_some());
    assert_eq!(won.len(), 1);
    assert!(lost.iter().all(|landing| error_of(landing) == "assertion_replayed"));
    acme.refused(&visit.post(&xml).await, "assertion_replayed").await;

    let (_, other) = acme.visit().await;
    let same_id = other.response(ALICE, |options| options.assertion_id = "_once".into());
    acme.refused(&other.post(&same_id).await, "assertion_replayed").await;
    pending.finish(won[0]).await.expect(200);
}
