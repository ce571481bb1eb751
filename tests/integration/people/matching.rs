//! Which user a sign-up is.

use serde_json::{Value, json};
use support::World;
use support::tenant::{Person, Tenant, column, events_during, joins};
use support::world::merged;

fn report(address: &str, is_verified: bool, external_id: Option<&str>) -> Value {
    json!({"email_address": address, "email_verified": is_verified, "external_id": external_id})
}

#[tokio::test]
async fn an_address_matches_in_any_case_and_a_tag_makes_another() {
    let world = World::start().await;
    let user = world.sign_up("user@acme.example").await["user"].clone();
    assert_eq!(world.sign_up(" User@ACME.example. ").await["user"], user);
    let tagged = world.sign_up("user+tag@acme.example").await["user"].clone();
    assert_eq!(tagged["email_address"], "user+tag@acme.example");
    assert_ne!(tagged["id"], user["id"]);
}

#[tokio::test]
async fn an_external_id_follows_its_user_to_a_new_address() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    let alice = Person::sign_up(&world, "alice@old.example").await;
    assert_eq!(Person::report(&world, report("alice@old.example", true, Some("a"))).await.id, alice.id);
    assert_eq!(Person::report(&world, report("alice@acme.example", true, Some("a"))).await.id, alice.id);
    assert_eq!(acme.members().await, [alice.id.as_str()]);
    assert_ne!(Person::sign_up(&world, "alice@old.example").await.id, alice.id);
}

#[tokio::test]
async fn an_external_id_and_an_address_that_disagree_are_refused() {
    let world = World::start().await;
    let alice = Person::report(&world, report("alice@acme.example", true, Some("a"))).await;
    let carol = Person::sign_up(&world, "carol@acme.example").await;
    Person::report(&world, report("bob@acme.example", true, Some("b"))).await;
    let conflicts = async {
        for (address, external_id, owner) in [
            ("alice@acme.example", "b", &alice),
            ("alice@acme.example", "new", &alice),
            ("carol@acme.example", "b", &carol),
        ] {
            let answer = world.post("/v1/sign-ups", report(address, true, Some(external_id))).await;
            assert_eq!(answer.refused(409, "user_conflict")["meta"]["user_id"], owner.id);
        }
    };
    assert!(events_during(&world, conflicts).await.is_empty());
}

#[tokio::test]
async fn an_unverified_address_gains_nothing_and_never_blocks_its_owner() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    let invitation = acme.invite("alice@acme.example").await;
    let unverified = report("alice@acme.example", false, None);
    let before = Person::report(&world, report("alice@acme.example", false, Some("early"))).await;
    let owner = Person::sign_up(&world, "alice@acme.example").await;
    let after = Person::report(&world, merged(unverified.clone(), json!({"reevaluate": true}))).await;
    let again = Person::report(&world, unverified).await;

    for stranger in [&before, &after, &again] {
        assert_eq!(stranger.outcome(), "none");
        assert!(stranger.list("invitations").await.is_empty());
        stranger.accept(&invitation).await.refused(404, "resource_not_found");
    }
    assert_eq!(acme.members().await, [owner.id.as_str()]);
    let listed = world.all("/v1/users?email_address=Alice@acme.example").await;
    assert_eq!(column(&listed, "id"), [&before, &owner, &after, &again].map(|person| person.id.clone()));
    world.post("/v1/sign-ups", report("alice@acme.example", true, Some("early"))).await.refused(409, "user_conflict");
}

#[tokio::test]
async fn a_user_is_enrolled_when_the_app_verifies_their_address() {
    let world = World::start().await;
    Tenant::new(&world, "acme.example", joins()).await;
    let alice = Person::report(&world, report("alice@acme.example", false, Some("a"))).await;
    let verified = Person::report(&world, report("alice@acme.example", true, Some("a"))).await;
    assert_eq!((&verified.id, verified.outcome()), (&alice.id, "membership"));

    let later = world.post("/v1/sign-ups", report("boss@acme.example", false, Some("a"))).await.expect(200);
    assert_eq!(later["user"]["email_address"], "alice@acme.example", "an unverified address replaces no verified one");
}

#[tokio::test]
async fn a_later_sign_up_fills_blanks_and_overwrites_no_name() {
    let world = World::start().await;
    let sign_up = async |names| world.post("/v1/sign-ups", merged(report("a@acme.example", true, None), names)).await;
    sign_up(json!({"first_name": "Alice", "last_name": ""})).await.expect(200);
    let names = json!({"first_name": "Al", "last_name": "Ng", "image_url": "https://img.example/a.png"});
    let user = &sign_up(names).await.expect(200)["user"];
    assert_eq!(
        [&user["first_name"], &user["last_name"], &user["image_url"]],
        ["Alice", "Ng", "https://img.example/a.png"]
    );
}

#[tokio::test]
async fn a_bad_sign_up_names_its_field_and_writes_nothing() {
    let world = World::start().await;
    Tenant::new(&world, "acme.example", joins()).await;
    let attempts = async {
        world.post("/v1/sign-ups", json!({"email_address": "a@acme.example"})).await.invalid("email_verified");
        world.post("/v1/sign-ups", json!({"email_verified": true})).await.invalid("email_address");
        for (param, value) in [
            ("email_verified", json!("true")),
            ("email_verified", json!(null)),
            ("email_address", json!("acme.example")),
            ("email_address", json!("a@other.example@acme.example")),
            ("email_address", json!("Alice <a@acme.example>")),
            ("external_id", json!("")),
            ("external_id", json!("x".repeat(2000))),
            ("first_name", json!("two\nlines")),
            ("image_url", json!("javascript:alert(1)")),
            ("role", json!("org:admin")),
        ] {
            let body = merged(report("a@acme.example", true, None), json!({param: value}));
            world.post("/v1/sign-ups", body).await.invalid(param);
        }
    };
    assert!(events_during(&world, attempts).await.is_empty());
    assert!(world.all("/v1/users").await.is_empty());
}
