//! What a sign-up gets, in which role, and how often the mode is applied.

use serde_json::{Value, json};
use support::tenant::{Person, Tenant, column, events_during, invites, joins, requests, suggests};
use support::world::merged;
use support::{World, text};

#[tokio::test]
async fn every_mode_gives_its_outcome_with_and_without_consent() {
    const INVITED: &str = "organizationInvitation.created";
    let joined = [INVITED, "organizationInvitation.accepted", "organizationMembership.created"];
    let cells: [(_, _, _, &[&str], &[&str], _); 6] = [
        ("manual_invitation", false, "none", &[], &[], (0, 0)),
        ("manual_invitation", true, "none", &[], &[], (0, 0)),
        ("automatic_invitation", false, "membership", &["membership", "invitation"], &joined, (0, 0)),
        ("automatic_invitation", true, "invitation", &["invitation"], &[INVITED], (1, 0)),
        (
            "automatic_suggestion",
            false,
            "membership_request",
            &["membership_request"],
            &["organizationMembershipRequest.created"],
            (0, 1),
        ),
        ("automatic_suggestion", true, "suggestion", &["suggestion"], &["organizationSuggestion.created"], (0, 1)),
    ];
    let world = World::start().await;
    for (index, (mode, consent, outcome, filled, event_types, counters)) in cells.into_iter().enumerate() {
        let fields = json!({"enrollment_mode": mode, "require_user_consent": consent});
        let tenant = Tenant::new(&world, &format!("cell{index}.example"), fields).await;
        let address = format!("alice@cell{index}.example");
        let mut first = Value::Null;
        let events = events_during(&world, async { first = world.sign_up(&address).await }).await;
        assert_eq!(column(&events, "type"), [&["user.created"], event_types].concat());

        let enrollment = &first["enrollment"];
        assert_eq!(enrollment["outcome"], outcome);
        assert_eq!(enrollment["organization_id"], json!((outcome != "none").then_some(&tenant.id)));
        for slot in ["membership", "invitation", "suggestion", "membership_request"] {
            assert_eq!(enrollment.get(slot).unwrap().is_object(), filled.contains(&slot), "{slot} of {enrollment}");
        }
        if outcome != "none" {
            assert_eq!(events.last().unwrap()["data"], enrollment[outcome]);
            assert_eq!(events.last().unwrap()["organization_id"], tenant.id);
        }

        let repeat = async { assert_eq!(world.sign_up(&address).await, first) };
        assert_eq!(events_during(&world, repeat).await, [] as [Value; 0]);
        assert_eq!(tenant.counters().await, counters);
        assert_eq!(tenant.members().await.len(), usize::from(outcome == "membership"));
    }
}

#[tokio::test]
async fn the_role_is_the_domains_then_the_organizations_then_the_settings() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    let role_of = async |address| text(&Person::sign_up(&world, address).await.got()["role"]);
    assert_eq!(role_of("a@acme.example").await, "org:member");
    world.set(json!({"default_role": "org:developer"})).await;
    assert_eq!(role_of("b@acme.example").await, "org:developer");
    world.patch(&acme.path, json!({"default_role": "org:manager"})).await.expect(200);
    assert_eq!(role_of("c@acme.example").await, "org:manager");
    acme.set(json!({"default_role": "org:admin"})).await;
    world.connection(&acme.id, &["acme.example"], json!({"default_role": "org:member"})).await;
    assert_eq!(role_of("d@acme.example").await, "org:admin", "a connection's role is for SSO only");
    assert_eq!(Person::reevaluate(&world, "a@acme.example").await.got()["role"], "org:member");

    world.set(json!({"roles": {"org:manager": [], "org:developer": []}})).await;
    assert_eq!(role_of("e@acme.example").await, "org:manager", "a role that is gone is passed over");
}

#[tokio::test]
async fn only_an_address_that_a_verified_domain_reaches_is_enrolled() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    world.domain(&acme.id, "pending.example", joins()).await;
    for address in ["a@pending.example", "a@eu.acme.example", "a@notacme.example", "acme.example@other.example"] {
        assert_eq!(Person::sign_up(&world, address).await.outcome(), "none", "{address}");
    }
    acme.set(json!({"include_subdomains": true})).await;
    let labs = Tenant::new(&world, "labs.acme.example", joins()).await;
    for (address, organization) in [
        ("a@eu.acme.example", json!(acme.id)),
        ("a@labs.acme.example", json!(labs.id)),
        ("a@notacme.example", json!(null)),
    ] {
        assert_eq!(Person::sign_up(&world, address).await.enrollment["organization_id"], organization, "{address}");
    }
}

#[tokio::test]
async fn a_user_from_before_the_verification_is_enrolled_once_on_returning() {
    let world = World::start().await;
    let early = Person::sign_up(&world, "alice@acme.example").await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    assert!(acme.members().await.is_empty());
    for _ in 0..2 {
        assert_eq!(Person::sign_up(&world, "alice@acme.example").await.got()["user_id"], early.id);
    }
    assert_eq!(world.events("organizationMembership.created").await.len(), 1);
}

#[tokio::test]
async fn a_change_of_mode_revisits_a_user_only_when_asked() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let mut standing = Person::sign_up(&world, "alice@acme.example").await;
    for (mode, outcome, counters) in [
        (suggests(), "suggestion", (0, 1)),
        (requests(), "membership_request", (0, 1)),
        (suggests(), "membership_request", (0, 1)),
        (invites(), "invitation", (1, 0)),
        (requests(), "invitation", (1, 0)),
        (json!({"enrollment_mode": "manual_invitation"}), "invitation", (1, 0)),
        (joins(), "membership", (0, 0)),
        (json!({"enrollment_mode": "manual_invitation"}), "membership", (0, 0)),
    ] {
        let before = acme.counters().await;
        acme.set(mode).await;
        assert_eq!(Person::sign_up(&world, "alice@acme.example").await.enrollment, standing.enrollment);
        assert_eq!(acme.counters().await, before);
        standing = Person::reevaluate(&world, "alice@acme.example").await;
        assert_eq!((standing.outcome(), acme.counters().await), (outcome, counters));
    }
    assert_eq!(column(&world.all(&acme.at("invitations")).await, "status"), ["accepted"]);
}

#[tokio::test]
async fn a_mode_that_the_settings_turn_off_acts_as_manual() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    world.set(json!({"enrollment_modes": ["manual_invitation"]})).await;
    assert_eq!(Person::sign_up(&world, "alice@acme.example").await.outcome(), "none");
    world.patch(&acme.domain, requests()).await.refused(422, "enrollment_mode_not_enabled");
}

#[tokio::test]
async fn no_domain_enrolls_while_verified_domains_are_off() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", invites()).await;
    let alice = Person::sign_up(&world, "alice@acme.example").await;
    world.set(json!({"verified_domains_enabled": false})).await;
    assert_eq!(Person::sign_up(&world, "bob@acme.example").await.outcome(), "none");
    alice.accept(alice.got()).await.refused(403, "organization_domains_not_enabled");
    assert!(acme.members().await.is_empty());

    world.set(json!({"verified_domains_enabled": true})).await;
    assert_eq!(Person::sign_up(&world, "bob@acme.example").await.outcome(), "invitation");
}

#[tokio::test]
async fn an_offer_keeps_the_role_that_it_was_made_with() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", merged(invites(), json!({"default_role": "org:developer"}))).await;
    let alice = Person::sign_up(&world, "alice@acme.example").await;
    acme.set(json!({"default_role": "org:admin"})).await;
    alice.accept(alice.got()).await.expect(200);
    assert_eq!(column(&alice.list("memberships").await, "role"), ["org:developer"]);
}
