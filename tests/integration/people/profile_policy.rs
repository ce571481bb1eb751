//! What users may change about themselves.

use axum::extract::Json;
use axum::http::HeaderMap;
use axum::routing::get;
use serde_json::{Value, json};
use support::tenant::{Person, Tenant};
use support::{World, id, serve};

/// Asserts that the user object says what `person` may change, and that it is so.
async fn assert_may_change(person: &Person, email: bool, profile: bool) {
    let user = person.api.get(&person.path).await.expect(200);
    assert_eq!([&user["can_change_email"], &user["can_change_profile"]], [email, profile]);
    let resent = json!({"email_address": user["email_address"], "first_name": user["first_name"]});
    assert_eq!(person.api.patch(&person.path, resent).await.expect(200), user, "a form may send what is unchanged");
    for (field, value, is_allowed, code) in [
        ("first_name", "New", profile, "profile_change_not_allowed"),
        ("last_name", "Name", profile, "profile_change_not_allowed"),
        ("image_url", "https://img.example/new.png", profile, "profile_change_not_allowed"),
        ("email_address", "new@other.example", email, "email_change_not_allowed"),
    ] {
        let answer = person.api.patch(&person.path, json!({field: value})).await;
        if is_allowed {
            assert_eq!(answer.expect(200)[field], value);
        } else {
            answer.refused(403, code);
        }
    }
    assert_eq!(person.api.get(&person.path).await.expect(200)["email_verified"], !email);
}

#[tokio::test]
async fn the_verified_domain_says_what_its_users_may_change() {
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", Value::Null).await;
    assert_may_change(&Person::sign_up(&world, "default@acme.example").await, false, true).await;
    for (email, profile) in [(false, false), (false, true), (true, false), (true, true)] {
        acme.set(json!({"allow_email_change": email, "allow_profile_change": profile})).await;
        assert_may_change(&Person::sign_up(&world, &format!("{email}.{profile}@acme.example")).await, email, profile)
            .await;
    }
    world.domain(&acme.id, "pending.example", json!({"allow_profile_change": false})).await;
    assert_may_change(&Person::sign_up(&world, "a@pending.example").await, true, true).await;
}

#[tokio::test]
async fn a_user_with_an_oidc_identity_may_change_nothing() {
    let discovery = async |headers: HeaderMap| {
        let issuer = format!("http://{}", headers["host"].to_str().unwrap());
        Json(json!({
            "issuer": issuer,
            "authorization_endpoint": format!("{issuer}/authorize"),
            "token_endpoint": format!("{issuer}/token"),
            "jwks_uri": format!("{issuer}/keys"),
        }))
    };
    let issuer = serve(axum::Router::new().route("/.well-known/openid-configuration", get(discovery))).await;
    let world = World::start().await;
    let acme = Tenant::new(&world, "acme.example", json!({"allow_email_change": true})).await;
    let oidc = json!({"organization_id": acme.id, "protocol": "oidc", "name": "OIDC", "oidc_issuer": issuer});
    let oidc = world.post("/v1/enterprise-connections", oidc).await.expect(201);
    let saml = world.connection(&acme.id, &[], Value::Null).await;
    for (address, connection, may_change) in [("oidc@acme.example", oidc, false), ("saml@acme.example", saml, true)] {
        let person = Person::sign_up(&world, address).await;
        let identity = json!({"connection_id": id(&connection), "subject": "1"});
        world.post(&format!("{}/identities", person.path), identity).await.expect(201);
        assert_may_change(&person, may_change, may_change).await;
    }
}

#[tokio::test]
async fn the_policy_does_not_bind_the_operator() {
    let world = World::start().await;
    Tenant::new(&world, "acme.example", json!({"allow_profile_change": false})).await;
    let alice = Person::sign_up(&world, "alice@acme.example").await;
    let changed =
        world.patch(&alice.path, json!({"first_name": "Al", "email_address": "al@acme.example"})).await.expect(200);
    assert_eq!((&changed["first_name"], &changed["email_verified"]), (&json!("Al"), &json!(false)));
    assert_eq!(world.events("user.updated").await[0]["data"], changed);
    assert_eq!(world.patch(&alice.path, json!({"email_verified": true})).await.expect(200)["email_verified"], true);
}
