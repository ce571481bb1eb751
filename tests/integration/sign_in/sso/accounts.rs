//! Histories after which a valid answer must not reach the user that it seems to name. `reach` tries many more.

use serde_json::{Value, json};
use support::checks::{assert_fields, rows};
use support::proofs::prove_by_mail;
use support::saml_idp;
use support::sso_flow::error_of;
use support::tenant::{Person, Tenant, joins};
use support::{World, id};

use super::{ALICE, Acme};

const CEO: &str = "ceo@eu.acme.example";

#[tokio::test]
async fn the_latest_verified_address_decides_until_another_is_verified() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("emp-7", ALICE).await;
    Tenant::new(&acme, "globex.example", joins()).await;
    acme.set_address(&alice, "alice@globex.example", true).await;
    for unverified in ["alice@home.example", "alice@globex.example", ALICE] {
        acme.set_address(&alice, unverified, false).await;
        for asserted in ["mallory@acme.example", ALICE] {
            acme.sign_in("emp-7", &[("email", asserted)]).await.refused(422, "email_domain_not_verified");
        }
    }
    acme.set_address(&alice, ALICE, true).await;
    acme.set_address(&alice, "alice@home.example", false).await;
    assert_fields(&acme.user_of("emp-7", ALICE).await, json!({"id": alice["id"], "email_address": ALICE}));
}

#[tokio::test]
async fn an_attempt_shows_only_what_the_provider_sent() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("emp-7", ALICE).await;
    acme.set_address(&alice, "alice@globex.example", true).await;
    acme.sign_in("emp-7", &[("email", ALICE)]).await.refused(422, "email_domain_not_verified");
    let attempt = acme.failed("email_domain_not_verified").await;
    assert!(attempt["found"] == ALICE && !attempt.to_string().contains("globex"), "{attempt}");

    // Nor may Globex's admin learn that she has signed in elsewhere. The app may.
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    let theirs = acme.world.connection(&globex.id, &["globex.example"], Value::Null).await;
    let error = acme.sign_in_through(&theirs, "alice@globex.example").await.refused(409, "account_link_required");
    let attempts = json!(acme.all(&format!("{}/attempts", super::path(&theirs))).await).to_string();
    assert!(error.to_string().contains("another organization") && !attempts.contains("another organization"));
}

#[tokio::test]
async fn a_later_owner_inherits_nobody_whichever_names_covered_the_address() {
    let (child, parent) = ("eu.acme.example", "acme.example");
    for (first, second, lets_go) in
        [(child, parent, true), (parent, child, true), (parent, parent, true), (parent, child, false)]
    {
        let acme = Acme::saml(Value::Null).await;
        let covering = json!({"include_subdomains": true});
        acme.delete(&acme.tenant.domain).await.expect(204);
        let ceo = Person::sign_up(&acme, CEO).await;
        let seller = Tenant::new(&acme, first, covering.clone()).await;
        if lets_go {
            acme.delete(&seller.domain).await.expect(204);
        }
        let buyer = Tenant::new(&acme, second, covering).await;
        let theirs = acme.world.connection(&buyer.id, &[second], Value::Null).await;
        // Neither coming back nor verifying the address again makes the user the buyer's.
        acme.sign_up(CEO).await;
        acme.set_address(&json!({"id": ceo.id}), "ceo@home.example", false).await;
        acme.set_address(&json!({"id": ceo.id}), CEO, true).await;

        let error = acme.sign_in_through(&theirs, CEO).await.refused(409, "account_link_required");
        acme.link_by_hand(&error).await.expect(201);
        assert_eq!(acme.sign_in_through(&theirs, CEO).await.expect(200)["user"]["id"], ceo.id);
    }
}

#[tokio::test]
async fn a_first_owner_gets_the_founder_whoever_holds_a_name_that_does_not_cover_them() {
    let acme = Acme::saml(Value::Null).await;
    let ceo = Person::sign_up(&acme, CEO).await;
    let europe = Tenant::new(&acme, "eu.acme.example", Value::Null).await;
    acme.tenant.set(json!({"include_subdomains": true})).await;
    let theirs = acme.world.connection(&europe.id, &["eu.acme.example"], Value::Null).await;
    assert_eq!(acme.sign_in_through(&theirs, CEO).await.expect(200)["user"]["id"], ceo.id);
}

#[tokio::test]
async fn a_history_too_long_to_keep_passes_nobody_on() {
    let world = World::start().await;
    Person::sign_up(&world, ALICE).await;
    let seller = Tenant::new(&world, "acme.example", Value::Null).await;
    world.delete(&seller.path).await.expect(204);
    let acme = Acme::with(world, None, Value::Null).await;
    for change in 0..42 {
        acme.tenant.set(json!({"include_subdomains": change % 2 == 0})).await;
    }
    acme.sign_in(ALICE, &[]).await.refused(409, "account_link_required");
}

#[tokio::test]
async fn a_former_employer_who_buys_the_new_domain_does_not_get_the_user_back() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("emp-7", ALICE).await;
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    acme.set_address(&alice, "alice@globex.example", true).await;
    acme.delete(&globex.domain).await.expect(204);
    acme.verified_domain(&acme.tenant.id, "globex.example", Value::Null).await;

    let error = acme.sign_in("emp-7", &[("email", ALICE)]).await.refused(409, "account_link_required");
    acme.link_by_hand(&error).await.expect(201);
    assert_eq!(acme.user_of("emp-7", ALICE).await["id"], alice["id"]);
}

#[tokio::test]
async fn a_link_by_hand_is_held_to_the_same_rule() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    let link = async |person: &Person, subject: &str| {
        let identity = json!({"connection_id": acme.connection["id"], "subject": subject});
        acme.post(&format!("{}/identities", person.path), identity).await
    };
    let stranger = Person::sign_up(&acme, "bob@globex.example").await;
    link(&stranger, "emp-1").await.refused(422, "email_domain_not_verified");
    assert!(stranger.list("identities").await.is_empty());

    let guest = Person::report(&acme, json!({"email_address": "guest@home.example", "email_verified": false})).await;
    link(&guest, "emp-1").await.expect(201);
    assert_eq!(acme.user_of("emp-1", "guest@home.example").await["id"], guest.id);
}

#[tokio::test]
async fn an_address_that_nobody_checked_is_no_subject() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    let unverified = ("email_verified", "false");
    for (name_id, sent) in [
        (ALICE, &[unverified][..]),
        ("guest@home.example", &[unverified]),
        (ALICE, &[unverified, ("email", "mallory@home.example")]),
    ] {
        acme.sign_in(name_id, sent).await.refused(422, "email_domain_not_verified");
    }
    assert!(acme.users().await.is_empty());
    acme.sign_in(ALICE, &[("email_verified", "true")]).await.expect(200);
}

#[tokio::test]
async fn somebody_who_came_while_their_domain_was_pending_ends_up_in_their_own_user() {
    for (name_id, linking) in [(ALICE, "verified_domain"), ("emp-7", "verified_domain"), ("emp-7", "never")] {
        let acme = Acme::saml(json!({"allow_external_emails": true, "account_linking": linking})).await;
        acme.tenant.set(json!({"verified": false})).await;
        let alice = Person::sign_up(&acme, ALICE).await;
        let duplicate = acme.user_of(name_id, ALICE).await;
        assert_ne!(duplicate["id"], alice.id);

        acme.tenant.set(json!({"verified": true})).await;
        if linking == "never" {
            let error = acme.sign_in(name_id, &[("email", ALICE)]).await.refused(409, "account_link_required");
            assert_eq!(acme.link_by_hand(&error).await.expect(201)["user_id"], alice.id);
        }
        let done = acme.sign_in(name_id, &[("email", ALICE)]).await.expect(200);
        assert_eq!([&done["user"]["id"], &done["identifier"]], [&alice.id, ALICE]);
        assert_eq!(acme.tenant.members().await, [alice.id.as_str()]);
        assert!(acme.all(&format!("/v1/users/{}/identities", id(&duplicate))).await.is_empty());
    }
}

#[tokio::test]
async fn two_subjects_never_share_a_user() {
    let acme = Acme::saml(Value::Null).await;
    let user = acme.user_of("emp-7", ALICE).await;
    let taken_over = acme.user_of("emp-9", ALICE).await;
    assert_eq!((&taken_over["id"], rows(&taken_over["identities"]).len()), (&user["id"], 1));
    assert_ne!(acme.user_of("emp-7", "alice.ng@acme.example").await["id"], user["id"]);
}

#[tokio::test]
async fn a_subject_that_is_only_an_address_follows_that_address() {
    let acme = Acme::saml(Value::Null).await;
    let renamed = acme.user_of(ALICE, ALICE).await;
    acme.set_address(&renamed, "alice.ng@acme.example", true).await;
    let new_hire = Person::sign_up(&acme, ALICE).await;
    assert_eq!(acme.user_of(ALICE, ALICE).await["id"], new_hire.id);
}

#[tokio::test]
async fn a_renamed_company_keeps_its_people() {
    let acme = Acme::saml(Value::Null).await;
    let alice = acme.user_of("emp-7", ALICE).await;
    acme.verified_domain(&acme.tenant.id, "apex.example", joins()).await;
    acme.configure(json!({"domains": ["apex.example"]})).await;
    let renamed = acme.user_of("emp-7", "alice@apex.example").await;
    assert_fields(&renamed, json!({"id": alice["id"], "email_address": "alice@apex.example", "email_verified": true}));
    assert_eq!(error_of(&acme.arrive("emp-7", &[("email", ALICE)]).await.1), "email_domain_not_verified");
}

#[tokio::test]
async fn a_connections_role_applies_in_its_owner_only() {
    let acme = Acme::saml(json!({"default_role": "org:admin"})).await;
    let globex = Tenant::new(&acme, "globex.example", Value::Null).await;
    acme.patch(&globex.path, json!({"default_role": "org:developer"})).await.expect(200);
    let entry = json!({"organization_id": globex.id, "assign_membership_on_login": true});
    acme.configure(json!({"enabled_organizations": [entry]})).await;
    acme.sign_in(ALICE, &[]).await.expect(200);
    for (tenant, role) in [(&acme.tenant, "org:admin"), (&globex, "org:developer")] {
        assert_eq!(acme.all(&tenant.at("memberships")).await[0]["role"], role);
    }
}

#[tokio::test]
async fn a_proof_that_may_not_route_takes_routing_from_nobody() {
    let acme = Acme::saml(Value::Null).await;
    acme.set(json!({"sso_proof": "dns"})).await;
    acme.tenant.set(json!({"include_subdomains": true})).await;
    let rival =
        acme.domain(&acme.organization("Rival").await, "eu.acme.example", json!({"include_subdomains": true})).await;
    prove_by_mail(&acme, &rival, "webmaster@eu.acme.example").await.expect(200);
    for address in [CEO, "ceo@paris.eu.acme.example"] {
        let user = Person::sign_up(&acme, address).await;
        assert_eq!(acme.routed(address).await, [id(&acme.connection)]);
        assert_eq!(saml_idp::sign_in(&acme, address).await.expect(200)["user"]["id"], user.id);
    }
    acme.patch(&rival, json!({"verified": true})).await.expect(200);
    assert!(acme.routed(CEO).await.is_empty());
}
