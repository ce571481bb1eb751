//! Where an identifier signs in, and what finding out costs.

use serde_json::{Value, json};
use support::checks::assert_fields;
use support::proxy::Proxy;
use support::world::MINUTE;
use support::{World, id};

/// Acme with acme.example verified. Returns its id and that of its connection.
async fn acme(world: &World) -> (String, String) {
    let acme = world.organization("Acme").await;
    world.verified_domain(&acme, "acme.example", Value::Null).await;
    let connection = id(&world.connection(&acme, &["acme.example"], Value::Null).await);
    (acme, connection)
}

async fn sign_in(world: &World, request: Value) -> Value {
    world.post("/v1/sign-ins", request).await.expect(201)
}

fn through(connection: Option<&str>) -> Value {
    json!({"supported_strategies": ["enterprise_sso"], "enterprise_connection_id": connection})
}

fn without_sso() -> Value {
    json!({"supported_strategies": ["password", "email_code"], "enterprise_connection_id": null})
}

#[tokio::test]
async fn an_address_routes_however_it_is_typed() {
    let world = World::start().await;
    let (acme, connection) = acme(&world).await;
    assert_eq!(
        world.get("/v1/routing?identifier=alice@acme.example").await.expect(200),
        json!({"organization_id": acme, "domain": "acme.example", "connections": [{"id": connection, "name": "Test IdP"}]})
    );
    for (typed, kept) in [
        ("User@ACME.example", "user@acme.example"),
        ("user+tag@acme.example", "user+tag@acme.example"),
        (" user@acme.example. ", "user@acme.example"),
        ("acme.example", "acme.example"),
        ("@Acme.example", "@Acme.example"),
    ] {
        assert_eq!(world.routed(typed).await, [connection.as_str()], "{typed}");
        let sign_in = sign_in(&world, json!({"identifier": typed})).await;
        assert_fields(&sign_in, through(Some(&connection)));
        assert_eq!(sign_in["identifier"], kept);
    }
    world.verified_domain(&acme, "xn--bcher-kva.example", Value::Null).await;
    let unicode = id(&world.connection(&acme, &["bücher.example"], Value::Null).await);
    assert_eq!(world.routed("jörg@BÜCHER.example").await, [unicode]);
}

#[tokio::test]
async fn anything_else_gets_no_sso_and_no_error() {
    let world = World::start().await;
    let (acme, _) = acme(&world).await;
    world.verified_domain(&acme, "unlisted.example", Value::Null).await;
    for typed in [
        "user@eu.acme.example",
        "user@notacme.example",
        "user@acme.example.other.test",
        "user@unlisted.example",
        "acme.example@other.test",
        "user@other.test@acme.example",
        "user@\u{430}cme.example",
        "alice",
        "+1 555 0100",
    ] {
        let query: String = url::form_urlencoded::byte_serialize(typed.as_bytes()).collect();
        let routing = world.get(&format!("/v1/routing?identifier={query}")).await.expect(200);
        assert_eq!(routing, json!({"organization_id": null, "domain": null, "connections": []}), "{typed}");
        assert_fields(&sign_in(&world, json!({"identifier": typed})).await, without_sso());
    }
    world.set(json!({"default_strategies": ["passkey"]})).await;
    assert_eq!(sign_in(&world, json!({"identifier": "alice"})).await["supported_strategies"], json!(["passkey"]));
}

#[tokio::test]
async fn a_missing_blank_or_overlong_identifier_is_refused() {
    let world = World::start().await;
    world.get("/v1/routing").await.invalid("identifier");
    world.post("/v1/sign-ins", json!({})).await.invalid("identifier");
    for identifier in [String::new(), "a".repeat(321)] {
        world.get(&format!("/v1/routing?identifier={identifier}")).await.invalid("identifier");
        world.post("/v1/sign-ins", json!({"identifier": identifier})).await.invalid("identifier");
    }
}

#[tokio::test]
async fn every_change_shows_in_the_very_next_request() {
    let world = World::start().await;
    let (_, connection) = acme(&world).await;
    let path = format!("/v1/enterprise-connections/{connection}");
    for (change, routes) in [
        (json!({"domains": ["second.example", "acme.example"]}), true),
        (json!({"enabled": false}), false),
        (json!({"enabled": true}), true),
        (json!({"domains": ["second.example"]}), false),
        (json!({"domains": ["acme.example", "second.example"]}), true),
        (json!({"saml_sso_url": null}), false),
        (json!({"saml_sso_url": "https://idp.example/sso", "name": "Renamed"}), true),
    ] {
        world.patch(&path, change.clone()).await.expect(200);
        assert_eq!(!world.routed("bob@acme.example").await.is_empty(), routes, "{change}");
        assert!(world.routed("bob@second.example").await.is_empty(), "an unverified domain routed");
    }
    assert_eq!(world.get("/v1/routing?identifier=acme.example").await.expect(200)["connections"][0]["name"], "Renamed");
    world.delete(&path).await.expect(204);
    assert!(world.routed("bob@acme.example").await.is_empty());
}

#[tokio::test]
async fn another_organizations_connection_gains_nothing_by_listing_the_name() {
    let world = World::start().await;
    let (_, own) = acme(&world).await;
    let rival = world.organization("Rival").await;
    let foreign = id(&world.connection(&rival, &["acme.example"], Value::Null).await);
    assert_eq!(world.routed("bob@acme.example").await, [own]);
    for request in [
        json!({"identifier": "bob@acme.example", "organization_id": rival}),
        json!({"identifier": "bob@acme.example", "connection_id": foreign}),
    ] {
        assert_fields(&sign_in(&world, request).await, without_sso());
    }
}

#[tokio::test]
async fn several_connections_leave_the_choice_open_until_one_is_named() {
    let world = World::start().await;
    let (acme, first) = acme(&world).await;
    let second = id(&world.connection(&acme, &["acme.example"], Value::Null).await);
    assert_eq!(world.routed("bob@acme.example").await, [first, second.clone()]);
    let request = json!({"identifier": "bob@acme.example", "organization_id": acme});
    assert_fields(&sign_in(&world, request).await, through(None));
    for request in
        [json!({"identifier": "bob@acme.example", "connection_id": second}), json!({"connection_id": second})]
    {
        assert_fields(&sign_in(&world, request).await, through(Some(&second)));
    }
    world.patch(&format!("/v1/enterprise-connections/{second}"), json!({"enabled": false})).await.expect(200);
    assert_fields(&sign_in(&world, json!({"connection_id": second})).await, without_sso());
}

#[tokio::test]
async fn a_sign_in_lives_thirty_minutes() {
    let world = World::start().await;
    let created = sign_in(&world, json!({"identifier": "alice@acme.example"})).await;
    assert_fields(
        &created,
        json!({"object": "sign_in", "status": "needs_first_factor", "first_factor_verification": null}),
    );
    assert!(id(&created).starts_with("si_"));
    let path = format!("/v1/sign-ins/{}", id(&created));
    world.advance(29 * MINUTE).await;
    assert_eq!(world.get(&path).await.expect(200), created);
    world.advance(MINUTE).await;
    world.get(&path).await.refused(404, "resource_not_found");
}

/// The operations of the sign-in function: its reads of the key and the settings, and then all the others.
fn operations(proxy: &Proxy) -> (Vec<String>, Vec<String>) {
    let (mut cached, mut others) = (Vec::new(), Vec::new());
    for call in proxy.take_calls("sign-in") {
        let is_read = call.operation.contains("Get");
        assert!(!is_read || call.request.to_string().contains("\"ConsistentRead\":true"), "{call:?}");
        let is_cached = ["api_key", "settings"].iter().any(|sort| call.request["Key"]["sk"]["S"] == *sort);
        if is_cached { cached.push(call.operation) } else { others.push(call.operation) }
    }
    (cached, others)
}

#[tokio::test]
async fn routing_reads_twice_on_a_first_match_and_else_once_and_a_sign_in_adds_one_write() {
    let (world, proxy) = World::behind_proxy().await;
    let (acme, _) = acme(&world).await;
    world.verified_domain(&acme, "wide.example", json!({"include_subdomains": true})).await;
    for _ in 0..3 {
        world.connection(&acme, &["acme.example", "wide.example"], Value::Null).await;
    }
    let mut cached_reads = 0;
    for (identifier, matches, reads) in [
        ("alice", 0, 0),
        ("bob@other.example", 0, 1),
        ("bob@a.b.c.other.example", 0, 1),
        ("bob@eu.acme.example", 0, 1),
        ("bob@acme.example", 4, 2),
        ("bob@a.b.c.wide.example", 3, 2),
    ] {
        assert_eq!(world.routed(identifier).await.len(), matches);
        let (cached, routing) = operations(&proxy);
        assert_eq!(routing.len(), reads, "{identifier}: {routing:?}");
        assert!(routing.iter().all(|operation| operation.ends_with("GetItem")), "{routing:?}");
        assert_eq!(world.routed(identifier).await.len(), matches);
        let again = operations(&proxy).1;
        assert_eq!(again.len(), reads.min(1), "{identifier}: {again:?}");
        sign_in(&world, json!({"identifier": identifier})).await;
        assert_eq!(operations(&proxy).1, [again, vec!["PutItem".into()]].concat());
        cached_reads += cached.len();
    }
    assert!(cached_reads < 6, "the key or the settings are read on every request");
}
