//! The caps on lengths, lists and counts.

use serde_json::{Value, json};
use support::assistant::{PROFILES, profile};

use support::id;
use support::sso_flow::register_client;
use support::world::{IDP_KEY, merged};

use crate::rig::{Functions, Rig};

/// The most that is taken, and the body of a given size.
type Case<'a> = (usize, &'a dyn Fn(usize) -> Value);

fn word(length: usize) -> String {
    "a".repeat(length)
}

fn url(length: usize) -> String {
    format!("https://a.example/{}", word(length - 18))
}

fn list(count: usize, entry: impl Fn(usize) -> Value) -> Value {
    (0..count).map(entry).collect()
}

fn words(count: usize) -> Value {
    list(count, |number| json!(format!("w{number}")))
}

fn names(count: usize) -> Value {
    list(count, |number| json!(format!("d{number}.example")))
}

fn map(count: usize, value: Value) -> Value {
    (0..count).map(|number| (format!("k{number}"), value.clone())).collect()
}

fn labels(count: usize) -> String {
    format!("{}example", "a.".repeat(count - 1))
}

fn long_name(length: usize) -> String {
    format!("{0}.{0}.{0}.{1}.example", word(63), word(length - 200))
}

/// Any connection's subjects can be linked to such a user.
async fn never_verified_user(world: &support::World) -> String {
    let sign_up = json!({"email_address": "alice@acme.example", "email_verified": false});
    id(&world.post("/v1/sign-ups", sign_up).await.expect(200)["user"])
}

#[tokio::test]
async fn each_field_takes_its_most_and_refuses_one_more() {
    let Some(rig) = &Rig::start().await else { return };
    let (world, mut functions) = (&rig.world, Functions::default());
    world.set(json!({"max_domains_per_organization": 100})).await;
    let (mut clients, mut organizations) = (Vec::new(), Vec::new());
    for _ in 0..26 {
        clients.push(json!(id(&register_client(world, Value::Null).await)));
        organizations.push(json!({"organization_id": world.organization("Other").await}));
    }
    let some_of = |all: &[Value], count| list(count, |number| all[number % all.len()].clone());
    let organization = format!("/v1/organizations/{}", rig.organization);
    let saml = format!("/v1/enterprise-connections/{}", rig.connection);
    let oidc = json!({"organization_id": rig.organization, "protocol": "oidc", "name": "OIDC"});
    let oidc =
        format!("/v1/enterprise-connections/{}", id(&world.post("/v1/enterprise-connections", oidc).await.expect(201)));
    let user = format!("/v1/users/{}", never_verified_user(world).await);
    let profile = profile(world, json!({})).await;
    let attribute = |name, description| json!({"name": name, "description": description, "is_optional": true});
    let ticket = |config, more| merged(json!({"connection_config": merged(json!({"name": "Acme"}), config)}), more);
    let roles = |roles| json!({"roles": merged(json!({"org:member": []}), roles)});
    let nested = |depth| (0..depth).fold(json!(1), |inner, _| json!({"a": inner}));

    #[rustfmt::skip]
    let table: &[(&'static str, &str, &str, &[Case])] = &[
        ("organizations", "PATCH", &organization, &[
            (255, &|n| json!({"name": word(n)})),
            (128, &|n| json!({"slug": word(n)})),
            (255, &|n| json!({"external_id": word(n)})),
            (8192, &|n| json!({"metadata": {"a": word(n - 8)}})),
            (32, &|n| json!({"metadata": nested(n.min(100))})),
        ]),
        ("domains", "POST", &format!("{organization}/domains"), &[
            (232, &|n| json!({"name": long_name(n)})),
            (63, &|n| json!({"name": format!("{}.example", word(n))})),
            (32, &|n| json!({"name": labels(n)})),
        ]),
        ("connections", "PATCH", &saml, &[
            (128, &|n| json!({"name": word(n)})),
            (128, &|n| json!({"display_name": word(n)})),
            (128, &|n| json!({"slug": word(n)})),
            (2048, &|n| json!({"icon_url": url(n)})),
            (8192, &|n| json!({"metadata": {"a": word(n - 8)}})),
            (20, &|n| json!({"domains": names(n)})),
            (25, &|n| json!({"enabled_clients": some_of(&clients, n)})),
            (20, &|n| json!({"enabled_organizations": some_of(&organizations, n)})),
            (30, &|n| json!({"attribute_mapping": map(n, json!("theirs"))})),
            (255, &|n| json!({"attribute_mapping": {"ours": word(n)}})),
            (30, &|n| json!({"required_attributes": words(n)})),
            (1024, &|n| json!({"saml_idp_entity_id": word(n)})),
            (2048, &|n| json!({"saml_sso_url": url(n)})),
            (10, &|n| json!({"saml_idp_certificates": list(n.min(500), |_| json!(IDP_KEY.certificate_pem))})),
            (1024, &|n| json!({"idp_initiated": {"client_authorizequery": word(n)}})),
        ]),
        ("connections", "PATCH", &oidc, &[
            (1024, &|n| json!({"oidc_client_id": word(n)})),
            (1024, &|n| json!({"oidc_client_secret": word(n)})),
            (20, &|n| json!({"oidc_scopes": list(n, |_| json!("openid"))})),
            (255, &|n| json!({"oidc_scopes": ["openid", word(n)]})),
        ]),
        ("connections", "PATCH", &format!("/v1/clients/{}", support::text(&clients[0])), &[
            (255, &|n| json!({"name": word(n)})),
            (20, &|n| json!({"redirect_uris": list(n, |number| json!(url(20 + number % 30)))})),
            (2048, &|n| json!({"redirect_uris": [url(n)]})),
        ]),
        ("sign-in", "POST", "/v1/sign-ins", &[(320, &|n| json!({"identifier": word(n)}))]),
        ("enrollment", "POST", &format!("{user}/identities"), &[
            (1024, &|n| json!({"connection_id": rig.connection, "subject": word(n)})),
        ]),
        ("enrollment", "PATCH", &user, &[
            (255, &|n| json!({"first_name": word(n)})),
            (255, &|n| json!({"last_name": word(n)})),
            (255, &|n| json!({"external_id": word(n)})),
            (2048, &|n| json!({"image_url": url(n)})),
            (64, &|n| json!({"email_address": format!("{}@acme.example", word(n)), "email_verified": true})),
        ]),
        ("tickets", "PATCH", &profile, &[
            (100, &|n| json!({"name": word(n)})),
            (140, &|n| json!({"description": word(n)})),
            (20, &|n| json!({"user_attributes": list(n, |number| attribute(format!("a{number}"), word(1)))})),
            (255, &|n| json!({"user_attributes": [attribute(word(n), word(1))]})),
            (255, &|n| json!({"user_attributes": [attribute(word(1), word(n))]})),
            (1024, &|n| json!({"branding": {"logo_url": url(n)}})),
        ]),
        ("tickets", "PUT", &format!("{profile}/custom-text/en/get-started"), &[(2000, &|n| json!({"introduction": word(n)}))]),
        ("tickets", "POST", &format!("{profile}/sso-ticket"), &[
            (432_000, &|n| ticket(json!({}), json!({"ttl_sec": n}))),
            (10, &|n| ticket(json!({"metadata": map(n, json!("v"))}), json!({}))),
            (255, &|n| ticket(json!({"metadata": {"k": word(n)}}), json!({}))),
            (20, &|n| ticket(json!({"options": {"domain_aliases": names(n)}}), json!({}))),
            (20, &|n| ticket(json!({}), json!({"domain_aliases_config": {"domain_verification": "required", "pending_domains": names(n)}}))),
        ]),
        ("organizations", "PATCH", "/v1/settings", &[
            (1000, &|n| json!({"blocked_domains": names(n)})),
            (1000, &|n| json!({"allowed_domains": names(n)})),
            (50, &|n| roles(map(n - 1, json!([])))),
            (50, &|n| roles(json!({"role": words(n)}))),
            (64, &|n| roles(json!({"role": [word(n)]}))),
            (50, &|n| json!({"default_strategies": words(n)})),
            (20, &|n| json!({"dns_brand": word(n)})),
            (100, &|n| json!({"max_domains_per_organization": n})),
        ]),
    ];
    let mut wrong = Vec::new();
    for (function, method, path, cases) in table {
        for (most, body) in *cases {
            for (size, expected) in [(*most, 200..300), (most + 1, 400..500), (most + 9000, 400..500)] {
                let answer = functions.call(rig, &(*function, rig.event(method, path).json(&body(size)))).await;
                if !expected.contains(&answer.status) {
                    wrong.push(format!(
                        "{:.60} of {size}: {} {:.200}",
                        body(size).to_string(),
                        answer.status,
                        answer.text
                    ));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));

    let keyed = |length| {
        rig.event("POST", "/v1/organizations").header("idempotency-key", &word(length)).json(&json!({"name": "A"}))
    };
    let get = |target: String| rig.event("GET", &target);
    for (function, most, past, param) in [
        ("organizations", keyed(255), keyed(256), "Idempotency-Key"),
        (
            "organizations",
            get("/v1/organizations?limit=100".into()),
            get("/v1/organizations?limit=101".into()),
            "limit",
        ),
        (
            "sign-in",
            get(format!("/v1/routing?identifier={}", word(320))),
            get(format!("/v1/routing?identifier={}", word(321))),
            "identifier",
        ),
    ] {
        assert!(functions.call(rig, &(function, most)).await.status < 300, "{param}");
        functions.call(rig, &(function, past)).await.invalid(param);
    }
    let heavy = json!({"blocked_domains": list(1000, |number| json!(format!("d{number}.{}", long_name(210))))});
    let answer = functions.call(rig, &("organizations", rig.event("PATCH", "/v1/settings").json(&heavy))).await;
    assert!(answer.status == 422 && answer.text.contains("131072 bytes"), "{}", answer.text);
    functions.assert_alive().await;
}

#[tokio::test]
async fn each_kind_of_object_stops_at_its_quota() {
    let Some(rig) = &Rig::start().await else { return };
    let (world, mut functions) = (&rig.world, Functions::default());
    let receiver = support::serve(axum::Router::new()).await;
    let user = never_verified_user(world).await;
    let (first, second) = (world.organization("First").await, world.organization("Second").await);
    let connection =
        |owner: &str, domains| json!({"organization_id": owner, "protocol": "saml", "name": "IdP", "domains": domains});

    #[rustfmt::skip]
    let table: [(&'static str, &str, Case); 7] = [
        ("connections", "/v1/clients", (200, &|_| json!({"name": "App"}))),
        ("connections", "/v1/enterprise-connections", (100, &|_| connection(&first, names(0)))),
        ("connections", "/v1/enterprise-connections", (40, &|_| connection(&second, names(1)))),
        ("domains", &format!("/v1/organizations/{first}/domains"), (10, &|n| json!({"name": format!("d{n}.example")}))),
        ("enrollment", &format!("/v1/users/{user}/identities"), (20, &|n| json!({"connection_id": rig.connection, "subject": word(n)}))),
        // The rig has made the twentieth.
        ("tickets", PROFILES, (19, &|_| json!({"name": "Standard"}))),
        ("webhooks", "/v1/webhooks/endpoints", (20, &|_| json!({"url": receiver, "enabled_event_types": ["user.deleted"]}))),
    ];
    for (function, path, (most, body)) in table {
        for number in 1..=most + 1 {
            let answer = functions.call(rig, &(function, rig.event("POST", path).json(&body(number)))).await;
            let expected = if number <= most { 200..300 } else { 400..500 };
            assert!(expected.contains(&answer.status), "{path}, number {number}: {}", answer.text);
        }
    }
    functions.assert_alive().await;
}
