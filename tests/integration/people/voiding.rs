//! What happens to offers and members when an organization loses a domain.

use serde_json::{Value, json};
use support::tenant::{Person, Tenant, column, invites, joins, requests, suggests};
use support::{World, id};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Loss {
    Unverified,
    Deleted,
    Displaced,
}

#[tokio::test]
async fn losing_a_domain_voids_its_offers_at_once_and_keeps_the_members() {
    for loss in [Loss::Unverified, Loss::Deleted, Loss::Displaced] {
        let world = World::start().await;
        let mut acme = Tenant::new(&world, "first.example", Value::Null).await;
        let admin = acme.member("admin@acme.example", "org:admin").await;
        let by_affiliation = admin.api.post(&acme.at("domains"), json!({"name": "acme.example"})).await.expect(201);
        acme.domain = acme.at(&format!("domains/{}", id(&by_affiliation)));
        let arrive = async |mode, address| {
            acme.set(mode).await;
            Person::sign_up(&world, address).await
        };
        let member = arrive(joins(), "member@acme.example").await;
        let invited = arrive(invites(), "invited@acme.example").await;
        let suggested = arrive(suggests(), "suggested@acme.example").await;
        let asking = arrive(requests(), "asking@acme.example").await;
        let by_admin = acme.invite("guest@acme.example").await;
        assert_eq!(acme.counters().await, (1, 2));

        match loss {
            Loss::Unverified => acme.set(json!({"verified": false})).await,
            Loss::Deleted => _ = world.delete(&acme.domain).await.expect(204),
            Loss::Displaced => _ = Tenant::new(&world, "acme.example", Value::Null).await,
        }
        for events_of_each in [0, 1, 1] {
            for answer in [
                invited.accept(invited.got()).await,
                suggested.accept(suggested.got()).await,
                acme.decide(asking.got(), "accept").await,
            ] {
                assert_eq!(answer.refused(409, "not_pending")["meta"]["status"], "revoked", "{loss:?}");
            }
            assert!(invited.list("invitations").await.is_empty() && suggested.list("suggestions").await.is_empty());
            assert_eq!(column(&world.all(&acme.at("membership-requests")).await, "status"), ["revoked"]);
            assert_eq!(world.all(&acme.at("invitations?status=pending")).await, std::slice::from_ref(&by_admin));
            if loss != Loss::Deleted {
                assert_eq!(acme.counters().await, (0, 0));
            }
            for subject in ["Invitation", "Suggestion", "MembershipRequest"] {
                assert_eq!(world.events(&format!("organization{subject}.revoked")).await.len(), events_of_each);
            }
            world.sweep().await;
        }
        assert_eq!(Person::sign_up(&world, "late@acme.example").await.outcome(), "none");
        assert_eq!(acme.members().await, [admin.id, member.id]);
    }
}

#[tokio::test]
async fn verifying_again_revives_no_offer_and_applies_the_mode_afresh() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", invites()).await;
    let alice = Person::sign_up(&world, "alice@acme.example").await;
    acme.set(json!({"verified": false})).await;
    acme.set(json!({"verified": true})).await;
    alice.accept(alice.got()).await.refused(409, "not_pending");
    let returned = Person::sign_up(&world, "alice@acme.example").await;
    world.sweep().await;
    assert_eq!(acme.counters().await, (1, 0));
    alice.accept(returned.got()).await.expect(200);
}

#[tokio::test]
async fn a_later_owner_of_the_name_inherits_no_member_and_no_request() {
    let world = World::start().await;
    let first = Tenant::new(&world, "acme.example", joins()).await;
    let alice = Person::sign_up(&world, "alice@acme.example").await;
    first.set(requests()).await;
    let bob = Person::sign_up(&world, "bob@acme.example").await;
    world.delete(&first.domain).await.expect(204);

    let second = Tenant::new(&world, "acme.example", requests()).await;
    second.decide(bob.got(), "accept").await.refused(404, "resource_not_found");
    assert_eq!((second.counters().await, second.members().await.len()), ((0, 0), 0));
    assert_eq!(column(&alice.list("memberships").await, "organization_id"), [first.id]);
}
