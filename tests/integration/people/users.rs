//! Finding, changing and erasing users, and linking their identities by hand.

use serde_json::{Value, json};
use support::proxy::Interference;
use support::tenant::{Person, Tenant, column, events_during, joins, requests};
use support::world::{IDP_ENTITY_ID, MINUTE};
use support::{World, id};

use super::scale::items_holding;

fn alice() -> Value {
    json!({"email_address": "alice@acme.example", "email_verified": true, "external_id": "app-1", "first_name": "Alice"})
}

#[tokio::test]
async fn users_are_found_by_address_and_by_external_id() {
    let world = World::start().await;
    let alice = Person::report(&world, alice()).await;
    Person::sign_up(&world, "bob@acme.example").await;
    let user = world.get(&alice.path).await.expect(200);
    for (query, matches) in [
        ("email_address=ALICE@acme.example", true),
        ("external_id=app-1", true),
        ("external_id=app-1&email_address=alice@acme.example", true),
        ("external_id=app-1&email_address=bob@acme.example", false),
        ("external_id=APP-1", false),
    ] {
        assert_eq!(
            world.all(&format!("/v1/users?{query}")).await,
            Vec::from_iter(matches.then(|| user.clone())),
            "{query}"
        );
    }
    world.get("/v1/users?email_address=alice").await.invalid("email_address");
}

#[tokio::test]
async fn a_change_that_takes_another_users_address_or_id_is_refused_whole() {
    let world = World::start().await;
    Person::report(&world, alice()).await;
    let bob = Person::sign_up(&world, "bob@acme.example").await;
    let attempts = async {
        for (param, change) in [
            (
                "email_address",
                json!({"first_name": "Bob", "email_address": "alice@acme.example", "email_verified": true}),
            ),
            ("external_id", json!({"first_name": "Bob", "external_id": "app-1"})),
        ] {
            assert_eq!(
                world.patch(&bob.path, change).await.refused(409, "form_identifier_exists")["meta"]["param"],
                param
            );
        }
        world.patch(&bob.path, json!({"email_address": null})).await.invalid("email_address");
        let unchanged = world.patch(&bob.path, json!({"email_address": "BOB@acme.example"})).await.expect(200);
        assert_eq!((&unchanged["email_verified"], &unchanged["first_name"]), (&json!(true), &Value::Null));
    };
    assert!(events_during(&world, attempts).await.is_empty());
}

#[tokio::test]
async fn an_address_verified_by_a_change_belongs_with_its_domains_owner() {
    let (world, proxy) = World::behind_proxy().await;
    let acme = Tenant::new(&world, "acme.example", joins()).await;
    let alice = Person::sign_up(&world, "alice@other.example").await;
    world.patch(&alice.path, json!({"email_address": "alice@acme.example", "email_verified": true})).await.expect(200);
    assert!(acme.members().await.is_empty(), "only a sign-up or a sign-in enrolls");
    // The API does not show this, but it is what keeps a later owner's identity provider from linking to the user.
    assert!(items_holding(&proxy, &acme.id).await.iter().any(|item| item["pk"]["S"] == alice.id));
}

#[tokio::test]
async fn deleting_a_user_leaves_their_details_only_in_events() {
    for is_cut_short in [false, true] {
        let (world, proxy) = World::behind_proxy().await;
        let acme = Tenant::new(&world, "acme.example", requests()).await;
        let other = Tenant::new(&world, "other.example", Value::Null).await;
        let connection = world.connection(&acme.id, &["acme.example"], Value::Null).await;
        let identity = json!({"connection_id": id(&connection), "subject": "subject-1"});
        let user = Person::report(&world, alice()).await;
        user.accept(&other.invite("alice@acme.example").await).await.expect(200);
        world.post(&format!("{}/identities", user.path), identity.clone()).await.expect(201);
        assert!(!items_holding(&proxy, "alice@").await.is_empty());

        proxy.interfere(move |call| match call.operation.as_str() {
            "Query" if is_cut_short => Interference::error("AccessDeniedException"),
            _ => Interference::None,
        });
        world.delete(&user.path).await.expect(204);
        proxy.stop_interfering();
        world.get(&user.path).await.refused(404, "resource_not_found");
        world.delete(&user.path).await.refused(404, "resource_not_found");
        user.api.get(&user.path).await.refused(403, "forbidden");
        if is_cut_short {
            acme.decide(user.got(), "accept").await.refused(409, "email_address_changed");
            world.advance(MINUTE).await;
            world.sweep().await;
        }
        for trace in [user.id.as_str(), "alice@", "Alice", "app-1", "subject-1"] {
            assert_eq!(items_holding(&proxy, trace).await, [] as [Value; 0]);
        }
        assert_eq!((acme.counters().await, other.members().await.len()), ((0, 0), 0));
        assert_eq!(world.events("user.deleted").await[0]["data"]["email_address"], "alice@acme.example");
        assert_eq!(world.events("organizationMembership.deleted").await.len(), 1);

        let newcomer = Person::report(&world, alice()).await;
        assert_ne!(newcomer.id, user.id);
        assert!(newcomer.list("memberships").await.is_empty());
        world.post(&format!("{}/identities", newcomer.path), identity).await.expect(201);
    }
}

#[tokio::test]
async fn an_identity_is_linked_to_one_user_until_it_is_unlinked() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let connection = id(&world.connection(&acme.id, &["acme.example"], Value::Null).await);
    let (alice, bob) = (Person::report(&world, alice()).await, Person::sign_up(&world, "bob@acme.example").await);
    let link = async |person: &Person, connection: &str, subject: &str| {
        world
            .post(&format!("{}/identities", person.path), json!({"connection_id": connection, "subject": subject}))
            .await
    };
    let steps = async {
        let identity = link(&alice, &connection, "Alice@acme.example").await.expect(201);
        assert_eq!([&identity["issuer"], &identity["subject"]], [IDP_ENTITY_ID, "alice@acme.example"]);
        assert_eq!(alice.list("identities").await, std::slice::from_ref(&identity));
        for person in [&alice, &bob] {
            link(person, &connection, "alice@acme.example").await.refused(409, "identity_exists");
        }
        let unlink =
            async |person: &Person| world.delete(&format!("{}/identities/{}", person.path, id(&identity))).await;
        unlink(&bob).await.refused(404, "resource_not_found");
        unlink(&alice).await.expect(204);
        link(&bob, &connection, "alice@acme.example").await.expect(201);
    };
    assert_eq!(column(&events_during(&world, steps).await, "type"), ["user.updated"; 3]);

    let draft = json!({"organization_id": acme.id, "protocol": "saml", "name": "Draft"});
    let draft = id(&world.post("/v1/enterprise-connections", draft).await.expect(201));
    link(&alice, &draft, "a").await.invalid("connection_id");
    link(&alice, &connection, " ").await.invalid("subject");
    for index in 0..20 {
        link(&alice, &connection, &format!("subject-{index}")).await.expect(201);
    }
    link(&alice, &connection, "one-more").await.refused(409, "quota_exceeded");
}
