//! What an acting user may send. `whole::route_access` covers which routes they may call.

use reqwest::Method;
use serde_json::{Value, json};
use support::tenant::{Person, Tenant, events_during, joins, requests};
use support::world::merged;
use support::{Answer, World, id};

const CONNECTIONS: &str = "/v1/enterprise-connections";

/// Gives each permission a role of its own, such as `org:domains`.
async fn world_with_narrow_roles() -> World {
    let world = World::start().await;
    let mut roles = world.get("/v1/settings").await.expect(200)["roles"].clone();
    for area in ["domains", "memberships", "connections"] {
        roles[format!("org:{area}")] = json!([format!("org:sys_{area}:manage")]);
    }
    world.set(json!({"roles": roles})).await;
    world
}

#[tokio::test]
async fn a_header_that_names_no_one_user_is_refused_and_never_means_the_operator() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let admin = acme.member("admin@acme.example", "org:admin").await;
    let unknown = acme.id.replace("org_", "user_");
    for header in ["", " ", "null", "admin@acme.example", &unknown, &format!("{0}, {0}", admin.id)] {
        for path in [acme.domain.as_str(), "/v1/settings"] {
            world.as_user(header).get(path).await.refused(403, "forbidden");
        }
    }
    let twice = admin.api.request(Method::GET, &acme.domain).header("homerealm-acting-user", &admin.id);
    Answer::to(twice).await.refused(403, "forbidden");
}

#[tokio::test]
async fn of_the_default_roles_only_admin_has_permissions_and_loses_them_at_once() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let alice = acme.member("alice@acme.example", "org:member").await;
    for (role, status) in [("org:admin", 200), ("org:manager", 403), ("org:developer", 403), ("org:member", 403)] {
        world.patch(&acme.at(&format!("memberships/{}", alice.id)), json!({"role": role})).await.expect(200);
        for list in [acme.at("domains"), acme.at("memberships"), format!("{CONNECTIONS}?organization_id={}", acme.id)] {
            alice.api.get(&list).await.expect(status);
        }
        alice.api.get(CONNECTIONS).await.refused(403, "forbidden");
    }
}

#[tokio::test]
async fn the_operators_fields_are_refused_whatever_their_value() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let admin = acme.member("admin@acme.example", "org:admin").await;
    let connection = format!("{CONNECTIONS}/{}", id(&world.connection(&acme.id, &[], Value::Null).await));
    let new_domain = Some((acme.at("domains"), json!({"name": "new.example"})));
    let new_connection =
        Some((CONNECTIONS.to_owned(), json!({"organization_id": acme.id, "protocol": "saml", "name": "New"})));
    let attempts = async {
        for (path, creation, param, value) in [
            (&acme.domain, &new_domain, "verified", json!(true)),
            (&acme.domain, &new_domain, "verified", json!(false)),
            (&admin.path, &None, "email_verified", json!(true)),
            (&admin.path, &None, "external_id", json!("mine")),
            (&connection, &new_connection, "show_as_button", json!(true)),
            (&connection, &new_connection, "enabled_clients", json!([])),
            (&connection, &new_connection, "enabled_organizations", json!([{"organization_id": acme.id}])),
            (&connection, &new_connection, "is_domain_connection", json!(true)),
            (&connection, &new_connection, "allow_external_emails", json!(true)),
        ] {
            for field in [json!({param: value}), json!({param: null})] {
                assert_eq!(
                    admin.api.patch(path, field.clone()).await.refused(403, "forbidden")["meta"]["param"],
                    param
                );
                if let Some((list, body)) = creation {
                    admin.api.post(list, merged(body.clone(), field)).await.refused(403, "forbidden");
                }
            }
        }
    };
    assert!(events_during(&world, attempts).await.is_empty());
}

#[tokio::test]
async fn attaching_a_domain_needs_the_domains_permission() {
    let world = world_with_narrow_roles().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let new = json!({"organization_id": acme.id, "protocol": "saml", "name": "New"});
    for (role, created, changed) in [("org:connections", 403, 403), ("org:admin", 201, 200)] {
        let api = acme.member(&format!("{}@other.example", &role[4..]), role).await.api;
        let connection = format!("{CONNECTIONS}/{}", id(&api.post(CONNECTIONS, new.clone()).await.expect(201)));
        for name in ["acme.example", "new.example"] {
            api.post(CONNECTIONS, merged(new.clone(), json!({"domains": [name]}))).await.expect(created);
            api.patch(&connection, json!({"domains": [name]})).await.expect(changed);
            api.put(&format!("{connection}/domains"), json!({"domains": [{"domain": name}]})).await.expect(changed);
        }
    }
}

#[tokio::test]
async fn a_connection_that_serves_another_organization_is_the_operators_to_edit() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let other = Tenant::new(&world, "other.example", Value::Null).await;
    let shared = json!({"enabled_organizations": [{"organization_id": other.id}]});
    let connection = format!("{CONNECTIONS}/{}", id(&world.connection(&acme.id, &[], shared).await));
    for (tenant, address, read) in [(&acme, "a@acme.example", 200), (&other, "a@other.example", 403)] {
        let api = tenant.member(address, "org:admin").await.api;
        api.get(&connection).await.expect(read);
        api.patch(&connection, json!({"saml_sso_url": "https://mine.example/sso"})).await.refused(403, "forbidden");
        api.put(&format!("{connection}/domains"), json!({"domains": []})).await.refused(403, "forbidden");
        api.delete(&connection).await.refused(403, "forbidden");
    }
}

#[tokio::test]
async fn nobody_grants_or_takes_away_a_role_with_permissions_that_they_lack() {
    let world = world_with_narrow_roles().await;
    let acme = Tenant::new(&world, "acme.example", merged(requests(), json!({"default_role": "org:admin"}))).await;
    world.patch(&acme.path, json!({"default_role": "org:admin"})).await.expect(200);
    let closed = world.verified_domain(&acme.id, "closed.example", Value::Null).await;
    let connection = format!("{CONNECTIONS}/{}", id(&world.connection(&acme.id, &[], Value::Null).await));
    let asking = Person::sign_up(&world, "asking@acme.example").await;
    let admin = acme.member("admin@other.example", "org:admin").await;
    let members = acme.member("members@other.example", "org:memberships").await;
    let domains = acme.member("domains@other.example", "org:domains").await;
    let connections = acme.member("connections@other.example", "org:connections").await;
    let membership = |person: &Person| acme.at(&format!("memberships/{}", person.id));
    let attempts = async {
        for (actor, method, path, body) in [
            (&members, Method::POST, acme.at("memberships"), json!({"user_id": asking.id, "role": "org:domains"})),
            (&members, Method::POST, acme.at("memberships"), json!({"user_id": asking.id})),
            (
                &members,
                Method::POST,
                acme.at("invitations"),
                json!({"email_address": "a@b.example", "role": "org:admin"}),
            ),
            (&members, Method::POST, acme.at("invitations"), json!({"email_address": "a@b.example"})),
            (&members, Method::POST, acme.at(&format!("membership-requests/{}/accept", id(asking.got()))), Value::Null),
            (&members, Method::PATCH, membership(&members), json!({"role": "org:admin"})),
            (&members, Method::PATCH, membership(&admin), json!({"role": "org:member"})),
            (&members, Method::DELETE, membership(&admin), Value::Null),
            (&domains, Method::PATCH, closed.clone(), json!({"default_role": "org:admin"})),
            (&domains, Method::PATCH, closed.clone(), joins()),
            (&domains, Method::PATCH, acme.domain.clone(), joins()),
            (&domains, Method::PATCH, acme.domain.clone(), json!({"default_role": null})),
            (&domains, Method::PATCH, acme.domain.clone(), json!({"include_subdomains": true})),
            (&domains, Method::POST, acme.at("domains"), merged(joins(), json!({"name": "other.example"}))),
            (&connections, Method::PATCH, connection.clone(), json!({"default_role": "org:admin"})),
        ] {
            let answer = actor.api.call(method, &path, body.clone()).await;
            assert!(answer.text.contains("which the acting user lacks"), "{path} {body}: {}", answer.text);
            answer.refused(403, "forbidden");
        }
    };
    assert!(events_during(&world, attempts).await.is_empty());
    members
        .api
        .post(&acme.at("memberships"), json!({"user_id": asking.id, "role": "org:memberships"}))
        .await
        .expect(201);
    domains.api.patch(&closed, merged(joins(), json!({"default_role": "org:member"}))).await.expect(200);
}

#[tokio::test]
async fn events_record_who_acted() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    let admin = acme.member("admin@acme.example", "org:admin").await;
    let bob = Person::sign_up(&world, "bob@other.example").await;
    let invitation = admin.api.post(&acme.at("invitations"), json!({"email_address": "bob@other.example"})).await;
    bob.accept(&invitation.expect(201)).await.expect(200);
    assert_eq!(
        world.events("organizationInvitation.created").await[0]["actor"],
        json!({"type": "user", "id": admin.id})
    );
    let joined = world.events("organizationMembership.created").await;
    assert_eq!(joined[0]["actor"], json!({"type": "user", "id": bob.id}));
    assert_eq!(joined[1]["actor"]["type"], "api_key");
}

#[tokio::test]
async fn a_domain_verifies_at_once_only_for_an_acting_user_with_a_verified_address_at_it() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "first.example", Value::Null).await;
    Tenant::new(&world, "taken.example", Value::Null).await;
    Tenant::new(&world, "wide.example", json!({"include_subdomains": true})).await;
    for (address, is_address_verified, name, verifies) in [
        ("admin@acme.example", true, "ACME.example", true),
        ("a@claimed.example", false, "claimed.example", false),
        ("a@eu.parent.example", true, "parent.example", false),
        ("a@child.example", true, "eu.child.example", false),
        ("a@taken.example", true, "taken.example", false),
        ("a@eu.wide.example", true, "eu.wide.example", false),
    ] {
        let admin = acme.member(address, "org:admin").await;
        world.patch(&admin.path, json!({"email_verified": is_address_verified})).await.expect(200);
        let domain = admin.api.post(&acme.at("domains"), merged(joins(), json!({"name": name}))).await.expect(201);
        let expected =
            if verifies { json!([true, "verified_email", "affiliation"]) } else { json!([false, null, null]) };
        assert_eq!(json!([domain["verified"], domain["verification_method"], domain["proof"]]), expected, "{name}");
        assert_eq!(Person::sign_up(&world, &format!("colleague@{name}")).await.outcome() == "membership", verifies);
    }
    world.connection(&acme.id, &["acme.example"], Value::Null).await;
    assert!(world.routed("colleague@acme.example").await.is_empty(), "an inbox enrolls, but does not route");
}
