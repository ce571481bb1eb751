//! `/v1/clients`, and which clients a connection serves through the API.

use serde_json::{Value, json};
use support::checks::assert_fields;
use support::saml_idp::SamlVisit;
use support::sso_flow::{Pending, REDIRECT_URL, challenge, register_client};
use support::{World, id, text};

use crate::sign_in::sso::{ALICE, Acme};

#[tokio::test]
async fn a_clients_secret_is_shown_once() {
    let world = World::start().await;
    let mut client = register_client(&world, Value::Null).await;
    let path = format!("/v1/clients/{}", id(&client));
    assert_fields(
        &client,
        json!({"object": "client", "first_party": true, "public": false, "initiate_login_uri": null}),
    );
    let secret = text(&client.as_object_mut().unwrap().remove("client_secret").unwrap());
    assert_eq!(world.get(&path).await.expect(200), client);
    assert_eq!(world.all("/v1/clients").await, [client]);

    let change = json!({"name": "Renamed", "first_party": false, "initiate_login_uri": "http://localhost:3000/login"});
    assert_fields(&world.patch(&path, change.clone()).await.expect(200), change);
    let cleared = world.patch(&path, json!({"first_party": null, "initiate_login_uri": null})).await.expect(200);
    assert_fields(&cleared, json!({"first_party": true, "initiate_login_uri": null, "redirect_uris": [REDIRECT_URL]}));
    world.delete(&path).await.expect(204);
    world.get(&path).await.refused(404, "resource_not_found");
    let events = world.all("/v1/events").await;
    assert_eq!(events.iter().filter(|event| text(&event["type"]).starts_with("client.")).count(), 4);
    assert!(!json!(events).to_string().contains(&secret));
}

#[tokio::test]
async fn a_bad_field_is_named_and_changes_nothing() {
    let world = World::start().await;
    world.post("/v1/clients", json!({})).await.invalid("name");
    let path = format!("/v1/clients/{}", id(&register_client(&world, Value::Null).await));
    let before = world.get(&path).await.expect(200);
    for uri in [
        "http://app.example/callback",
        "https://*.app.example/callback",
        "https://app.example/callback#part",
        "https://user@app.example/callback",
        "javascript:alert(1)//https://app.example",
        "/callback",
    ] {
        world.patch(&path, json!({"name": "New", "redirect_uris": [uri]})).await.invalid("redirect_uris");
        world.patch(&path, json!({"initiate_login_uri": uri})).await.invalid("initiate_login_uri");
    }
    world.patch(&path, json!({"redirect_uris": vec![REDIRECT_URL; 21]})).await.invalid("redirect_uris");
    world.patch(&path, json!({"public": true})).await.invalid("public");
    assert_eq!(world.get(&path).await.expect(200), before);
}

/// Whether a sign-in that names `client_id` completes.
async fn serves(acme: &Acme, client_id: &Value) -> bool {
    let sign_in = acme.post("/v1/sign-ins", json!({"identifier": ALICE, "client_id": client_id})).await.expect(201);
    let path = format!("/v1/sign-ins/{}", id(&sign_in));
    if challenge(acme, &path, Value::Null).await.code() == "enterprise_sso_no_connection" {
        return false;
    }
    let pending = Pending::on(acme, &path, Value::Null).await;
    pending.finish(&SamlVisit::start(acme, &pending.start_url).await.reply_as(ALICE).await).await.expect(200);
    true
}

#[tokio::test]
async fn a_connection_serves_its_listed_clients_and_deleting_one_never_widens_that() {
    let acme = Acme::saml(Value::Null).await;
    let listed = register_client(&acme, Value::Null).await["id"].clone();
    let partner = register_client(&acme, json!({"first_party": false})).await["id"].clone();
    let clients = [&Value::Null, &acme.client["id"], &listed, &partner];
    for (enabled_clients, is_domain_connection, expected) in [
        (json!([]), false, [true, true, true, false]),
        (json!([]), true, [true, true, true, true]),
        (json!([partner]), false, [false, false, false, true]),
        (json!([listed]), true, [false, false, true, true]),
        (json!([listed]), false, [false, false, true, false]),
    ] {
        let fields = json!({"enabled_clients": enabled_clients, "is_domain_connection": is_domain_connection});
        acme.configure(fields.clone()).await;
        for (client, expected) in clients.iter().zip(expected) {
            assert_eq!(serves(&acme, client).await, expected, "{client} with {fields}");
        }
    }
    acme.delete(&format!("/v1/clients/{}", text(&listed))).await.expect(204);
    acme.sweep().await;
    assert!(!serves(&acme, &Value::Null).await && !serves(&acme, &acme.client["id"]).await);
}
