//! A domain's fields, its list, and the `/orgs/{org}/sso/domains` view.

use serde_json::{Value, json};
use support::checks::{assert_fields, column, rows};
use support::{World, id, text};

fn defaults() -> Value {
    json!({
        "verified": false, "verified_at": null, "verification_method": null, "proof": null,
        "affiliation_email_address": "admin@acme.example", "enrollment_mode": "manual_invitation",
        "require_user_consent": false, "default_role": null, "sync_profile": true, "allow_email_change": false,
        "allow_profile_change": true, "include_subdomains": false, "monitor_dns": false,
    })
}

#[tokio::test]
async fn an_absent_field_stays_and_null_restores_its_default() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let domain = world.domain(&acme, "acme.example", Value::Null).await;
    let created = world.get(&domain).await.expect(200);
    assert!(id(&created).starts_with("orgdom_"));
    assert_fields(&created, defaults());
    assert_fields(
        &created,
        json!({
            "object": "organization_domain", "organization_id": acme, "current_challenge_id": null,
            "total_pending_invitations": 0, "total_pending_suggestions": 0, "updated_at": created["created_at"],
        }),
    );

    let changes = json!({
        "verified": true, "affiliation_email_address": "it@acme.example", "enrollment_mode": "automatic_suggestion",
        "require_user_consent": true, "default_role": "org:developer", "sync_profile": false,
        "allow_email_change": true, "allow_profile_change": false, "include_subdomains": true, "monitor_dns": true,
    });
    world.advance(1).await;
    for (key, value) in changes.as_object().unwrap() {
        world.patch(&domain, json!({key: value})).await.expect(200);
    }
    let changed = world.get(&domain).await.expect(200);
    assert_fields(&changed, changes.clone());
    assert_fields(&changed, json!({"verification_method": "operator", "proof": "ownership"}));
    assert!(changed["updated_at"].as_i64() > created["updated_at"].as_i64());

    let nulls = changes.as_object().unwrap().keys().map(|key| (key.clone(), Value::Null)).collect();
    assert_fields(&world.patch(&domain, Value::Object(nulls)).await.expect(200), defaults());
}

#[tokio::test]
async fn a_bad_field_is_named_and_nothing_beside_it_changes() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    world.post(&format!("/v1/organizations/{acme}/domains"), json!({})).await.invalid("name");
    let domain = world.domain(&acme, "acme.example", Value::Null).await;
    let before = world.get(&domain).await.expect(200);
    for (param, value) in [
        ("name", json!("other.example")),
        ("name", json!(null)),
        ("enrollment_mode", json!("open")),
        ("default_role", json!("org:emperor")),
        ("verified", json!("yes")),
        ("proof", json!("ownership")),
        ("organization_id", json!(acme)),
    ] {
        world.patch(&domain, json!({"include_subdomains": true, param: value})).await.invalid(param);
    }
    assert_eq!(world.patch(&domain, json!({"name": "ACME.example"})).await.expect(200), before);
}

#[tokio::test]
async fn a_domain_is_found_only_under_its_own_organization() {
    let world = World::start().await;
    let (acme, other) = (world.organization("Acme").await, world.organization("Other").await);
    let domain = world.domain(&acme, "acme.example", Value::Null).await;
    let misplaced = domain.replace(&acme, &other);
    for answer in [
        world.get(&misplaced).await,
        world.patch(&misplaced, json!({"verified": true})).await,
        world.delete(&misplaced).await,
        world.post(&format!("{misplaced}/challenges"), json!({"strategy": "email_code"})).await,
    ] {
        answer.refused(404, "resource_not_found");
    }
    world.delete(&domain).await.expect(204);
    world.get(&domain).await.refused(404, "resource_not_found");
    world.delete(&domain).await.refused(404, "resource_not_found");
}

#[tokio::test]
async fn the_list_filters_by_verification_and_mode() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let automatic = json!({"enrollment_mode": "automatic_invitation"});
    world.domain(&acme, "a.test", automatic.clone()).await;
    world.verified_domain(&acme, "b.test", automatic).await;
    world.verified_domain(&acme, "c.test", Value::Null).await;
    world.domain(&world.organization("Other").await, "d.test", Value::Null).await;
    for (query, names) in [
        ("", &["a.test", "b.test", "c.test"][..]),
        ("?verified=false", &["a.test"]),
        ("?enrollment_mode=automatic_invitation", &["a.test", "b.test"]),
        ("?verified=true&enrollment_mode=manual_invitation", &["c.test"]),
    ] {
        assert_eq!(column(&world.all(&format!("/v1/organizations/{acme}/domains{query}")).await, "name"), names);
    }
}

#[tokio::test]
async fn the_sso_view_shows_the_same_rows_with_the_effective_role() {
    let world = World::start().await;
    let acme =
        id(&world.post("/v1/organizations", json!({"name": "Acme", "default_role": "org:manager"})).await.expect(201));
    let fields = json!({"enrollment_mode": "automatic_invitation", "default_role": "org:admin"});
    let first = world.get(&world.verified_domain(&acme, "a.test", fields).await).await.expect(200);
    world.domain(&acme, "b.test", json!({"enrollment_mode": "automatic_suggestion"})).await;
    world.domain(&acme, "c.test", json!({"default_role": "org:developer"})).await;
    world.domain(&acme, "d.test", json!({"default_role": "org:member"})).await;
    let view = format!("/orgs/{acme}/sso/domains");
    let listed = world.get(&view).await.expect(200);
    assert_eq!(column(rows(&listed), "default_role"), ["ADMIN", "MANAGER", "DEVELOPER", "STAFF"]);
    let time = homerealm_core::clock::rfc3339(first["created_at"].as_i64().unwrap());
    assert!(time.as_bytes()[10] == b'T' && time.ends_with('Z'), "{time}");
    assert_eq!(
        listed[0],
        json!({
            "id": first["id"], "domain": "a.test", "auto_join": true, "default_role": "ADMIN", "sync_profile": true,
            "allow_email_change": false, "allow_profile_change": true, "verification_email": "admin@a.test",
            "verified_at": time, "created_at": time, "updated_at": time,
        })
    );
    assert_fields(&listed[1], json!({"auto_join": false, "verified_at": null}));
    world.post(&view, json!({})).await.refused(405, "method_not_allowed");
    world.anonymous().get(&view).await.refused(401, "authentication_invalid");
}

#[tokio::test]
async fn the_sso_view_pages_by_number_or_by_token() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    for name in ["a.test", "b.test", "c.test", "d.test", "e.test"] {
        world.domain(&acme, name, Value::Null).await;
    }
    let view = format!("/orgs/{acme}/sso/domains");
    let page = async |query: &str| {
        let answer = world.get(&format!("{view}?take=2&{query}")).await;
        (answer.header("x-next-page").to_owned(), column(rows(&answer.expect(200)), "domain").join(" "))
    };
    let (next, names) = page("page=1").await;
    assert_eq!(names, "a.test b.test");
    let second = page("page=2").await;
    assert_eq!(second.1, "c.test d.test");
    assert_eq!(page(&format!("page=2&next={next}")).await, second);
    assert_eq!(page(&format!("next={}", second.0)).await, (String::new(), "e.test".into()));
    assert_eq!(page(&format!("page={}", u64::MAX)).await, (String::new(), String::new()));
    for (query, param) in
        [("page=0", "page"), ("page=x", "page"), ("take=0", "take"), ("take=101", "take"), ("next=x", "next")]
    {
        let error = world.get(&format!("{view}?{query}")).await.refused(422, "form_param_invalid");
        assert_eq!(text(&error["meta"]["param"]), param);
    }
}
