//! Attributes, their mapping, and profile sync.

use serde_json::{Value, json};
use support::checks::assert_fields;
use support::text;

use super::{ALICE, Acme};

#[tokio::test]
async fn an_entra_guest_is_known_by_the_email_attribute() {
    let acme = Acme::saml(Value::Null).await;
    let claim = |name| format!("http://schemas.xmlsoap.org/ws/2005/05/identity/claims/{name}");
    let (email, given_name) = (claim("emailaddress"), claim("GivenName"));
    let sent = [(email.as_str(), ALICE), (&given_name, "Alice"), ("groups", "a"), ("groups", "b")];
    let done = acme.sign_in("alice_acme.example#EXT#@tenant.onmicrosoft.com", &sent).await.expect(200);
    assert_fields(&done["user"], json!({"email_address": ALICE, "first_name": "Alice"}));
    assert_eq!(done["attributes"]["groups"], json!(["a", "b"]));
}

#[tokio::test]
async fn a_mapping_renames_attributes_and_a_missing_required_one_is_named() {
    let mapping = json!({"email_address": "work", "last_name": "family", "department": "dept"});
    let acme = Acme::saml(json!({"attribute_mapping": mapping, "required_attributes": ["department"]})).await;
    let sent = [("work", ALICE), ("email", "private@elsewhere.example"), ("family", "Ng"), ("dept", "R&D <1>")];
    let attempt = acme.refused(&acme.arrive("a", &sent[..3]).await.1, "attribute_missing").await;
    assert!(text(&attempt["message"]).contains("department") && attempt["expected"] == "dept", "{attempt}");
    acme.refused(&acme.arrive(ALICE, &sent[1..]).await.1, "email_missing").await;

    let done = acme.sign_in("a", &sent).await.expect(200);
    assert_fields(&done["user"], json!({"email_address": ALICE, "last_name": "Ng"}));
    assert_eq!(done["attributes"]["department"], json!(["R&D <1>"]));
}

#[tokio::test]
async fn sync_copies_the_profile_at_every_sign_in_but_never_anothers_address() {
    let acme = Acme::saml(Value::Null).await;
    acme.sign_up("bob@acme.example").await;
    let sign_in = async |address, name, picture| {
        let sent = [("email", address), ("firstName", name), ("picture", picture)];
        acme.sign_in("employee-7", &sent).await.expect(200)["user"].take()
    };
    let first = sign_in(ALICE, "Alice", "https://idp.example/1.png").await;
    let synced = json!({
        "id": first["id"], "email_address": "ali@acme.example", "first_name": "Ali", "image_url": "https://idp.example/2.png",
    });
    assert_fields(&sign_in("ali@acme.example", "Ali", "https://idp.example/2.png").await, synced.clone());
    assert_fields(&sign_in("bob@acme.example", "", "javascript:alert(1)").await, synced.clone());
    acme.tenant.set(json!({"sync_profile": false})).await;
    assert_fields(&sign_in("al@acme.example", "Al", "https://idp.example/3.png").await, synced);
}

#[tokio::test]
async fn thousands_of_groups_do_not_stop_a_sign_in() {
    let acme = Acme::saml(Value::Null).await;
    let groups: Vec<_> = (0..2000).map(|number| format!("{number:036}")).collect();
    let (pending, visit) = acme.visit().await;
    let landing =
        visit.post(&visit.response(ALICE, |options| options.attributes = vec![("groups".into(), groups)])).await;
    assert_eq!(pending.finish(&landing).await.expect(200)["identifier"], ALICE);
}
