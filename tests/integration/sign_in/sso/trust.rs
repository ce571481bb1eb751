//! Whom an identity provider may speak for, and which user it reaches.

use futures_util::future::join_all;
use serde_json::{Value, json};
use support::checks::{assert_fields, rows};
use support::id;
use support::saml_idp::{self, SamlVisit, attributes};
use support::sso_flow::{Pending, error_of};
use support::tenant::{Person, Tenant, joins};

use super::{ALICE, Acme};

#[tokio::test]
async fn only_a_domain_that_would_route_here_is_trusted() {
    let acme = Acme::saml(Value::Null).await;
    Tenant::new(&acme, "globex.example", joins()).await;
    acme.verified_domain(&acme.tenant.id, "unlisted.example", Value::Null).await;
    acme.verified_domain(&acme.tenant.id, "acme.test", Value::Null).await;
    acme.configure(json!({"domains": ["acme.example", "acme.test", "unproved.example", "globex.example"]})).await;
    for domain in ["globex.example", "unlisted.example", "unproved.example", "eu.acme.example", "notacme.example"] {
        let address = format!("alice@{domain}");
        let attempt = acme.refused(&acme.arrive(&address, &[]).await.1, "email_domain_not_verified").await;
        assert_fields(&attempt, json!({"found": address, "email_address": address}));
    }
    let pending = Pending::begin(&acme, ALICE).await;
    let landing = SamlVisit::start(&acme, &pending.start_url).await.reply_as("alice@acme.test").await;
    assert_eq!(pending.finish(&landing).await.expect(200)["identifier"], "alice@acme.test");
    acme.tenant.set(json!({"include_subdomains": true})).await;
    acme.sign_in("alice@eu.acme.example", &[]).await.expect(200);
}

#[tokio::test]
async fn one_person_is_one_user_in_any_letter_case_and_in_a_race() {
    let acme = Acme::saml(Value::Null).await;
    let arrivals = join_all(["Alice@ACME.example", ALICE, ALICE].map(|address| acme.arrive(address, &[]))).await;
    for done in join_all(arrivals.iter().map(|(pending, landing)| pending.finish(landing))).await {
        assert_eq!(done.expect(200)["identifier"], ALICE);
    }
    let users = acme.users().await;
    assert_eq!((users.len(), rows(&users[0]["identities"]).len(), acme.tenant.members().await.len()), (1, 1, 1));
}

#[tokio::test]
async fn an_identity_is_a_connection_an_issuer_and_a_subject() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("employee-7", ALICE).await;
    assert_eq!(acme.user_of("employee-7", "renamed@acme.example").await["id"], alice["id"]);

    acme.configure(json!({"saml_idp_entity_id": "another-idp"})).await;
    let (pending, visit) = acme.visit().await;
    let xml = visit.response("employee-7", |options| {
        (options.issuer, options.attributes) = ("another-idp".into(), attributes(&[("email", "bob@acme.example")]));
    });
    assert_ne!(pending.finish(&visit.post(&xml).await).await.expect(200)["user"]["id"], alice["id"]);
}

#[tokio::test]
async fn a_transient_name_id_gives_way_to_a_mapped_subject_or_the_trusted_address() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    let arrive = async |sent: &[(&str, &str)]| {
        let (pending, visit) = acme.visit().await;
        let xml = visit.response("same-for-all", |options| {
            options.name_id_format = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient".into();
            options.attributes = attributes(sent);
        });
        (pending, visit.post(&xml).await)
    };
    let subject = async |sent: &[(&str, &str)]| {
        let (pending, landing) = arrive(sent).await;
        pending.finish(&landing).await.expect(200)["user"]["identities"][0]["subject"].take()
    };
    acme.refused(&arrive(&[("email", "guest@elsewhere.example")]).await.1, "subject_invalid").await;
    for address in [ALICE, "bob@acme.example"] {
        assert_eq!(subject(&[("email", address)]).await, address);
    }
    acme.configure(json!({"attribute_mapping": {"subject": "uid"}})).await;
    assert_eq!(subject(&[("email", "guest@elsewhere.example"), ("uid", "g-1")]).await, "g-1");
}

#[tokio::test]
async fn a_trusted_address_joins_the_user_who_verified_it_and_no_other() {
    let acme = Acme::saml(Value::Null).await;
    let alice = Person::sign_up(&acme, ALICE).await;
    assert_eq!(acme.user_of("a", ALICE).await["id"], alice.id);
    let squatter = Person::report(&acme, json!({"email_address": "bob@acme.example", "email_verified": false})).await;
    assert_ne!(acme.user_of("b", "bob@acme.example").await["id"], squatter.id);

    let sibling = acme.world.connection(&acme.tenant.id, &["acme.example"], Value::Null).await;
    assert_eq!(acme.sign_in_through(&sibling, ALICE).await.expect(200)["user"]["id"], alice.id);
}

#[tokio::test]
async fn a_refused_link_says_what_the_operator_needs_to_link_by_hand() {
    let acme = Acme::saml(json!({"account_linking": "never"})).await;
    let alice = Person::sign_up(&acme, ALICE).await;
    let link =
        acme.sign_in("employee-7", &[("email", ALICE)]).await.refused(409, "account_link_required")["meta"].take();
    assert_eq!(link, json!({"user_id": alice.id, "connection_id": acme.connection["id"], "subject": "employee-7"}));
    acme.failed("account_link_required").await;
    assert!(alice.list("identities").await.is_empty());

    let by_hand = json!({"connection_id": link["connection_id"], "subject": link["subject"]});
    acme.post(&format!("{}/identities", alice.path), by_hand).await.expect(201);
    assert_eq!(acme.user_of("employee-7", ALICE).await["id"], alice.id);
}

#[tokio::test]
async fn a_later_owner_of_the_domain_inherits_nobody() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    acme.sign_in(ALICE, &[]).await.expect(200);
    acme.sign_up("bob@acme.example").await;
    acme.delete(&acme.tenant.domain).await.expect(204);
    let buyer = Tenant::new(&acme, "acme.example", joins()).await;
    let theirs = acme.world.connection(&buyer.id, &["acme.example"], Value::Null).await;

    for address in [ALICE, "bob@acme.example"] {
        acme.sign_in_through(&theirs, address).await.refused(409, "account_link_required");
    }
    // Nor does the earlier owner keep its people, though it may admit strangers.
    acme.sign_in(ALICE, &[]).await.refused(422, "email_domain_not_verified");
    assert!(buyer.members().await.is_empty());
    saml_idp::sign_in(&acme, "carol@acme.example").await.expect(200);
}

#[tokio::test]
async fn an_identity_is_refused_once_its_user_has_verified_an_address_elsewhere() {
    let acme = Acme::saml(Value::Null).await;
    let user = format!("/v1/users/{}", id(&acme.user_of("employee-7", ALICE).await));
    acme.patch(&user, json!({"email_address": "alice@globex.example", "email_verified": true})).await.expect(200);
    acme.sign_in("employee-7", &[("email", ALICE)]).await.refused(422, "email_domain_not_verified");
    acme.failed("email_domain_not_verified").await;
    assert_eq!(acme.get(&user).await.expect(200)["email_address"], "alice@globex.example");
}

#[tokio::test]
async fn an_external_address_links_to_nobody_and_enrolls_by_no_domain() {
    const BOB: &str = "bob@globex.example";
    let acme = Acme::saml(json!({"allow_external_emails": true, "attribute_mapping": {"contact": "mail"}})).await;
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    let bob = Person::sign_up(&acme, BOB).await;

    let done = acme.sign_in("guest-1", &[("mail", "Bob@Globex.example"), ("team", "red")]).await.expect(200);
    assert_fields(&done, json!({"identifier": null, "unverified_email_address": BOB, "attributes": {"team": ["red"]}}));
    assert_fields(
        &done["user"],
        json!({"email_address": null, "email_verified": false, "unverified_email_address": BOB}),
    );
    assert_eq!((&done["organization_id"], &done["enrollment"]["outcome"]), (&json!(acme.tenant.id), &json!("none")));
    assert_eq!(globex.members().await, [bob.id.as_str()]);
    assert_eq!(acme.all(&format!("/v1/users?email_address={BOB}")).await.len(), 1);
    assert_eq!(Person::sign_up(&acme, BOB).await.id, bob.id);

    acme.configure(json!({"allow_external_emails": false})).await;
    assert_eq!(error_of(&acme.arrive("guest-1", &[("mail", BOB)]).await.1), "email_domain_not_verified");
}

#[tokio::test]
async fn a_later_owner_does_not_inherit_a_founder_who_signed_up_before_the_first_proof() {
    let world = support::World::start().await;
    let founder = Person::sign_up(&world, ALICE).await;
    let acme = Acme::with(world, None, Value::Null).await;
    acme.delete(&acme.tenant.domain).await.expect(204);
    let buyer = Tenant::new(&acme, "acme.example", joins()).await;
    acme.world.connection(&buyer.id, &["acme.example"], Value::Null).await;

    let refusal = saml_idp::sign_in(&acme, ALICE).await.refused(409, "account_link_required");
    assert_eq!(refusal["meta"]["user_id"], founder.id);
    acme.advance(1).await;
    let newcomer = Person::sign_up(&acme, "bob@acme.example").await;
    assert_eq!(saml_idp::sign_in(&acme, "bob@acme.example").await.expect(200)["user"]["id"], newcomer.id);
}

#[tokio::test]
async fn an_address_that_the_provider_has_not_verified_does_not_find_the_user_whose_subject_it_is() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    acme.sign_in(ALICE, &[]).await.expect(200);
    acme.sign_in(ALICE, &[("email_verified", "false")]).await.refused(422, "email_domain_not_verified");
}

#[tokio::test]
async fn a_known_subject_that_asserts_a_colleagues_address_is_reported_under_its_own() {
    let acme = Acme::saml(json!({"account_linking": "never"})).await;
    Person::sign_up(&acme, ALICE).await;
    acme.sign_in("employee-8", &[("email", "bob@acme.example")]).await.expect(200);
    let done = acme.sign_in("employee-8", &[("email", ALICE)]).await.expect(200);
    assert_eq!(done["identifier"], "bob@acme.example");
    assert!(!done.to_string().contains(ALICE), "{done}");
}
