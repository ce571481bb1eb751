//! Subjects: their letter case, and those that do not last.

use serde_json::{Value, json};
use support::assistant::{Ticket, aliases};
use support::checks::{column, rows};
use support::saml_idp::{SamlVisit, attributes};
use support::text;

use super::{ALICE, Acme, path};

const WARNING: &str = "subject_not_lasting";

fn response(visit: &SamlVisit, format: &str, name_id: &str, address: &str) -> String {
    visit.response(name_id, |options| {
        options.name_id_format = format!("urn:oasis:names:tc:SAML:2.0:nameid-format:{format}");
        options.attributes = attributes(&[("email", address)]);
    })
}

async fn user_of(acme: &Acme, format: &str, name_id: &str, address: &str) -> Value {
    let (pending, visit) = acme.visit().await;
    pending.finish(&visit.post(&response(&visit, format, name_id, address)).await).await.expect(200)["user"].take()
}

/// Whether the test's page warns.
async fn test_warns(acme: &Acme, format: &str, name_id: &str) -> bool {
    let test = acme.post(&format!("{}/test", path(&acme.connection)), Value::Null).await.expect(201);
    let visit = SamlVisit::start(acme, &text(&test["url"])).await;
    let page = visit.post(&response(&visit, format, name_id, ALICE)).await.text;
    assert!(page.contains("The test passed"), "{page}");
    page.contains("would become a new user")
}

async fn warnings(acme: &Acme) -> Vec<String> {
    let status = acme.get(&format!("{}/status", path(&acme.connection))).await.expect(200);
    assert_eq!(status["ready"], true);
    column(rows(&status["warnings"]), "code")
}

#[tokio::test]
async fn letter_case_is_folded_only_where_the_subject_is_the_address() {
    let acme = Acme::saml(Value::Null).await;
    for (number, domain) in ["idp", "idp.example"].into_iter().enumerate() {
        let mut users = Vec::new();
        for (mailbox, subject) in [("ann", "aBc9"), ("bob", "AbC9"), ("cat", "abc9")] {
            let subject = format!("{subject}@{domain}");
            let user = user_of(&acme, "persistent", &subject, &format!("{mailbox}{number}@acme.example")).await;
            assert!(user["identities"][0]["subject"] == subject && !users.contains(&user["id"]), "{user}");
            users.push(user["id"].clone());
        }
    }
    let alice = user_of(&acme, "emailAddress", "Alice@ACME.example", ALICE).await;
    assert_eq!(user_of(&acme, "emailAddress", "ALICE@acme.example", "alice.ng@acme.example").await["id"], alice["id"]);
}

#[tokio::test]
async fn a_subject_that_changes_every_time_keeps_working_and_raises_a_warning() {
    for format in ["transient", "unspecified"] {
        let acme = Acme::saml(Value::Null).await;
        let alice = user_of(&acme, format, "_0", ALICE).await;
        for number in 1..22 {
            let user = user_of(&acme, format, &format!("_{number}"), ALICE).await;
            assert_eq!((&user["id"], rows(&user["identities"]).len()), (&alice["id"], 1));
        }
        assert_eq!(warnings(&acme).await, [WARNING]);
        assert!(test_warns(&acme, format, "_test").await);

        for _ in 0..2 {
            user_of(&acme, "persistent", "emp-7", ALICE).await;
        }
        assert!(warnings(&acme).await.is_empty() && !test_warns(&acme, "persistent", "emp-7").await);
    }
}

#[tokio::test]
async fn tests_alone_show_a_subject_that_does_not_last() {
    let acme = Acme::saml(Value::Null).await;
    assert!(!test_warns(&acme, "unspecified", "_1").await && !test_warns(&acme, "unspecified", "_1").await);
    assert!(warnings(&acme).await.is_empty());
    assert!(test_warns(&acme, "unspecified", "_2").await);
    assert_eq!(warnings(&acme).await, [WARNING]);

    acme.configure(json!({"attribute_mapping": {"subject": "email"}})).await;
    assert!(warnings(&acme).await.is_empty());
    acme.configure(json!({"attribute_mapping": null})).await;
    assert!(test_warns(&acme, "transient", "_3").await);
    assert_eq!(warnings(&acme).await, [WARNING]);
}

#[tokio::test]
async fn the_assistants_test_warns_of_a_transient_name_id_and_picks_the_work_address() {
    let world = support::World::start().await;
    let ticket = Ticket::new(&world, aliases(&["acme.example"])).await;
    let mut admin = ticket.start().await;
    admin.choose("samlp").await.go("connect").await;
    admin.upload(&[("method", "file")], "saml_metadata_base64", support::saml_idp::metadata().as_bytes()).await;
    let test_step = admin.url.join("test").unwrap();
    let location = admin.go("test").await.submit(&[]).await.url.as_str().parse().unwrap();
    let headers = [(reqwest::header::LOCATION, location)].into_iter().collect();
    let visit =
        SamlVisit::sent_by(&world, &support::Answer { status: 303, headers, text: String::new(), body: Value::Null });
    let xml = visit.response("_1", |options| {
        options.name_id_format = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient".into();
        options.attributes = attributes(&[("mail", "alice@home.example"), ("mail", ALICE)]);
    });
    visit.post(&xml).await;
    admin
        .go(test_step.as_str())
        .await
        .shows(200, "would become a new user")
        .shows(200, &format!("Email address {ALICE}"));
    admin.enable().await.shows(200, "Single sign-on is on");
    let status = world.get(&format!("{}/status", ticket.connection_path().await)).await.expect(200);
    assert_eq!(column(rows(&status["warnings"]), "code"), [WARNING]);
}

#[tokio::test]
async fn an_address_that_its_user_has_left_no_longer_names_them() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of(ALICE, ALICE).await;
    acme.set_address(&alice, "alice.ng@acme.example", true).await;
    let error = acme.sign_in(ALICE, &[]).await.refused(409, "account_link_required");
    acme.link_by_hand(&error).await.expect(201);
    assert_eq!(acme.user_of(ALICE, ALICE).await["id"], alice["id"]);

    // A subject that was never just the address may become it.
    let bob = acme.user_of("b.ng@acme.example", "bob@acme.example").await;
    assert_eq!(acme.user_of("b.ng@acme.example", "b.ng@acme.example").await["id"], bob["id"]);
}

#[tokio::test]
async fn a_value_of_another_attribute_is_not_taken_for_the_same_subject() {
    const BOB: &str = "bob@acme.example";
    let acme = Acme::saml(Value::Null).await;
    let (alice, bob, cat) =
        (acme.user_of("7", ALICE).await, acme.user_of("8", BOB).await, acme.user_of("9", "cat@acme.example").await);
    let (pending, landing) = acme.arrive("7", &[("email", ALICE)]).await;
    acme.configure(json!({"attribute_mapping": {"subject": "badge"}, "allow_external_emails": true})).await;
    pending.finish(&landing).await.refused(422, "enterprise_sso_no_connection");
    let unverified = [("badge", "7"), ("email", ALICE), ("email_verified", "false")];
    acme.sign_in("_", &unverified).await.refused(422, "email_domain_not_verified");
    let with_badge = async |badge, address| acme.sign_in("_", &[("badge", badge), ("email", address)]).await;

    with_badge("7", "newcomer@acme.example").await.refused(409, "account_link_required");
    assert_eq!(with_badge("7", BOB).await.expect(200)["user"]["id"], bob["id"]);
    assert_eq!(with_badge("8", ALICE).await.expect(200)["user"]["id"], alice["id"]);
    for address in ["cat@acme.example", "catherine@acme.example"] {
        assert_eq!(with_badge("9", address).await.expect(200)["user"]["id"], cat["id"]);
    }
}
