//! Which of several addresses counts, and which reach the app.

use serde_json::{Value, json};
use support::saml_idp::{SamlVisit, attributes};
use support::sso_flow::Pending;
use support::tenant::Person;

use super::{ALICE, Acme};

const HOME: &str = "alice@home.example";
const ALIAS: &str = "a.ng@acme.example";

async fn sign_in(acme: &Acme, typed: &str, name_id: &str, mail: &[&str]) -> Value {
    let pending = Pending::begin(acme, typed).await;
    let visit = SamlVisit::start(acme, &pending.start_url).await;
    let xml = visit.response(name_id, |options| {
        options.attributes = attributes(&Vec::from_iter(mail.iter().map(|address| ("mail", *address))));
        let format = match name_id {
            "transient" => "transient",
            other if other.contains('@') || other.starts_with("unspecified") => "unspecified",
            _ => "persistent",
        };
        options.name_id_format = format!("urn:oasis:names:tc:SAML:2.0:nameid-format:{format}");
    });
    pending.finish(&visit.post(&xml).await).await.expect(200)
}

#[tokio::test]
async fn of_several_addresses_the_known_users_counts_then_the_typed_one_then_the_first() {
    for name_id in ["emp-7", "transient"] {
        let acme = Acme::saml(Value::Null).await;
        let typed = sign_in(&acme, ALICE, name_id, &[HOME, ALIAS, ALICE]).await;
        assert_eq!((&typed["identifier"], &typed["attributes"]["mail"]), (&json!(ALICE), &json!([ALICE])));
        let known = sign_in(&acme, ALIAS, name_id, &[HOME, ALIAS, ALICE]).await;
        assert_eq!([&known["identifier"], &known["user"]["id"]], [&typed["identifier"], &typed["user"]["id"]]);

        let bobs = ["bob@home.example", "bob@unlisted.acme.example", "bob@acme.example", "robert@acme.example"];
        let name_id = name_id.replace('7', "8");
        assert_eq!(sign_in(&acme, "typo@acme.example", &name_id, &bobs).await["identifier"], "bob@acme.example");
    }
}

#[tokio::test]
async fn several_addresses_of_which_none_is_the_connections_are_refused_or_external() {
    let acme = Acme::saml(Value::Null).await;
    let sent = [("email", HOME), ("mail", "alice@globex.example")];
    assert_eq!(acme.refused(&acme.arrive("guest", &sent).await.1, "email_domain_not_verified").await["found"], HOME);
    acme.configure(json!({"allow_external_emails": true})).await;
    let done = acme.sign_in("guest", &sent).await.expect(200);
    assert_eq!((&done["unverified_email_address"], &done["attributes"]), (&json!(HOME), &json!({})));
}

#[tokio::test]
async fn an_unchecked_address_is_left_out_under_every_name_that_is_read_as_one() {
    const CEO: &str = "ceo@globex.example";
    let acme = Acme::saml(json!({"attribute_mapping": {"email_address": "work", "mail": "manager"}})).await;
    let names = ["work", "email", "EMAIL", "email_address", "User.email", "urn:oid:0.9.2342.19200300.100.1.3"];
    let mut sent = Vec::from_iter(names.map(|name| (name, CEO)));
    sent.extend([("work", ALICE), ("e-mail", "CEO <ceo@globex.example>"), ("manager", "bob@acme.example")]);
    let expected = json!({"work": [ALICE], "email_address": [ALICE], "manager": ["bob@acme.example"]});
    assert_eq!(acme.sign_in("emp-7", &sent).await.expect(200)["attributes"], expected);

    let (acme, idp) = Acme::oidc(json!({"attribute_mapping": {"email_address": "mail"}})).await;
    let done = idp.sign_in(&acme, ALICE, json!({"mail": ALICE, "email": CEO})).await.expect(200);
    assert!(done["identifier"] == ALICE && !done.to_string().contains(CEO), "{done}");
}

#[tokio::test]
async fn an_address_that_colleagues_share_does_not_make_them_one_user() {
    const SHARED: &str = "support@acme.example";
    for bobs_name_id in ["emp-8", "bob@acme.example"] {
        let acme = Acme::saml(json!({"attribute_mapping": {"email_address": "mail"}})).await;
        let alice = sign_in(&acme, SHARED, "emp-7", &[SHARED, ALICE]).await;
        let bob = sign_in(&acme, SHARED, bobs_name_id, &[SHARED, "bob@acme.example"]).await;
        assert_eq!(bob["identifier"], "bob@acme.example");
        assert_ne!(bob["user"]["id"], alice["user"]["id"]);
    }
}

#[tokio::test]
async fn a_new_subject_joins_the_user_who_has_one_of_its_addresses() {
    let acme = Acme::saml(Value::Null).await;
    let alice = Person::sign_up(&acme, ALICE).await;
    assert_eq!(sign_in(&acme, ALIAS, "emp-7", &[ALIAS, ALICE]).await["user"]["id"], alice.id);
}

#[tokio::test]
async fn a_colleagues_address_in_the_list_does_not_outweigh_the_newcomers_own() {
    const BOB: &str = "bob@acme.example";
    // The first may be a subject that changes. The second is an address, and the colleague has never signed in here.
    for (name_id, has_alice_signed_in) in [("unspecified-8", true), (BOB, false)] {
        let acme = Acme::saml(json!({"attribute_mapping": {"email_address": "mail"}})).await;
        let alice = Person::sign_up(&acme, ALICE).await;
        if has_alice_signed_in {
            sign_in(&acme, ALICE, "unspecified-7", &[ALICE]).await;
        }
        let bob = sign_in(&acme, BOB, name_id, &[ALICE, BOB]).await;
        assert!(bob["identifier"] == BOB && bob["user"]["id"] != alice.id, "{bob}");
    }
}

#[tokio::test]
async fn another_attribute_as_the_subject_gives_nobody_a_second_user_under_an_alias() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("emp-7", ALICE).await;
    acme.configure(json!({"attribute_mapping": {"subject": "badge"}})).await;
    let done = acme.sign_in("_", &[("badge", "1042"), ("email", ALIAS), ("email", ALICE)]).await.expect(200);
    assert_eq!(done["user"]["id"], alice["id"]);
}
