//! What every route has in common: bodies, errors, lists and cursors.

use reqwest::Method;
use serde_json::{Value, json};
use support::checks::{column, rows};
use support::proxy::Interference;
use support::{Answer, World, id, text};

const ORGANIZATIONS: &str = "/v1/organizations";

async fn post_bytes(world: &World, bytes: impl Into<Vec<u8>>) -> Answer {
    Answer::to(world.request(Method::POST, ORGANIZATIONS).body(bytes.into())).await
}

/// The names on each page.
async fn pages(world: &World, first: &str) -> Vec<Vec<String>> {
    let (mut pages, mut target) = (Vec::new(), first.to_owned());
    loop {
        let page = world.get(&target).await.expect(200);
        pages.push(column(rows(&page["data"]), "name"));
        let Some(cursor) = page["next_cursor"].as_str() else { return pages };
        target = format!("{first}&cursor={cursor}");
    }
}

#[tokio::test]
async fn a_body_is_one_json_object_of_at_most_a_megabyte_with_or_without_a_byte_order_mark() {
    let world = World::start().await;
    assert_eq!(post_bytes(&world, "\u{feff}{\"name\": \"Acme\"}").await.expect(201)["name"], "Acme");
    let deep = format!("{{\"metadata\": {}", "[".repeat(100_000));
    for malformed in [
        &b"{"[..],
        b"[]",
        b"null",
        b"name=Acme",
        b"{\"name\": \"\xff\"}",
        b"{\"name\": \"\\ud800\"}",
        b"{} {}",
        deep.as_bytes(),
    ] {
        post_bytes(&world, malformed).await.refused(400, "request_body_invalid");
    }
    post_bytes(&world, "").await.invalid("name");
    let padded = |length: usize| format!("{{\"name\":\"Acme\"}}{}", " ".repeat(length - 15));
    post_bytes(&world, padded(1024 * 1024)).await.expect(201);
    post_bytes(&world, padded(1024 * 1024 + 1)).await.refused(413, "request_too_large");
    assert_eq!(world.all(ORGANIZATIONS).await.len(), 2);
}

#[tokio::test]
async fn an_error_has_a_code_a_message_and_the_trace_id_of_its_header() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let not_found = [
        "/v1/nothing".into(),
        format!("{ORGANIZATIONS}/acme"),
        format!("{ORGANIZATIONS}/%ff"),
        format!("{ORGANIZATIONS}/{}", acme.replace("org_", "user_")),
        format!("{ORGANIZATIONS}/org_{}", "0".repeat(26)),
    ];
    for path in not_found {
        let answer = world.get(&path).await;
        assert_eq!(text(&answer.body["trace_id"]), answer.header("homerealm-trace-id"));
        assert_eq!((answer.header("content-type"), answer.header("cache-control")), ("application/json", "no-store"));
        let error = answer.refused(404, "resource_not_found");
        assert!(!text(&error["message"]).is_empty() && error["meta"].is_object());
    }
    let answer = world.put(ORGANIZATIONS, json!({})).await;
    assert!(answer.header("allow").contains("POST"), "{:?}", answer.headers);
    answer.refused(405, "method_not_allowed");
}

#[tokio::test]
async fn no_value_of_any_field_is_a_server_error() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let document = homerealm::openapi::document();
    let values = [
        json!(null),
        json!(""),
        json!("\0ß\u{202e}"),
        json!("x".repeat(5000)),
        json!(-1),
        json!(u64::MAX),
        json!([""]),
        json!({"": ""}),
    ];
    for (path, schema) in [
        (world.domain(&acme, "acme.example", Value::Null).await, "DomainFields"),
        (
            format!("/v1/enterprise-connections/{}", id(&world.connection(&acme, &[], Value::Null).await)),
            "ConnectionFields",
        ),
        (format!("{ORGANIZATIONS}/{acme}"), "OrganizationFields"),
        ("/v1/settings".into(), "SettingsFields"),
    ] {
        for field in document["components"]["schemas"][schema]["properties"].as_object().unwrap().keys() {
            for value in &values {
                let answer = world.patch(&path, json!({field: value})).await;
                let names_field =
                    answer.body["errors"][0]["meta"]["param"].as_str().is_some_and(|param| param.starts_with(field));
                assert!(answer.status == 200 || (answer.status == 422 && names_field), "{field}: {}", answer.text);
            }
        }
    }
}

#[tokio::test]
async fn pages_hold_every_row_once_even_when_dynamodb_answers_in_scraps() {
    let (world, proxy) = World::behind_proxy().await;
    let names: Vec<_> = (0..21).map(|n| format!("n{n}")).collect();
    for name in &names {
        world.organization(name).await;
    }
    assert_eq!(pages(&world, &format!("{ORGANIZATIONS}?")).await, [&names[..20], &names[20..]]);
    let by_seven = format!("{ORGANIZATIONS}?limit=7");
    assert_eq!(pages(&world, &by_seven).await, Vec::from_iter(names.chunks(7)));
    proxy.interfere(|call| {
        if call.operation == "Query" {
            call.request["Limit"] = 1.into();
        }
        Interference::None
    });
    assert_eq!(pages(&world, &by_seven).await, Vec::from_iter(names.chunks(7)));
    assert!(proxy.take_all_calls().iter().all(|call| call.operation != "Scan"));
}

#[tokio::test]
async fn a_cursor_outlives_the_row_that_it_points_at() {
    let world = World::start().await;
    let first = world.organization("a").await;
    world.organization("b").await;
    let cursor = text(&world.get(&format!("{ORGANIZATIONS}?limit=1")).await.expect(200)["next_cursor"]);
    world.delete(&format!("{ORGANIZATIONS}/{first}")).await.expect(204);
    world.organization("c").await;
    let rest = world.get(&format!("{ORGANIZATIONS}?cursor={cursor}")).await.expect(200);
    assert_eq!(column(rows(&rest["data"]), "name"), ["b", "c"]);
}

#[tokio::test]
async fn a_cursor_works_only_for_its_own_list_and_filters() {
    let world = World::start().await;
    let (acme, other) = (world.organization("Acme").await, world.organization("Other").await);
    for name in ["a.test", "b.test"] {
        world.domain(&acme, name, Value::Null).await;
    }
    let own = format!("{ORGANIZATIONS}/{acme}/domains?limit=1");
    let cursor = text(&world.get(&own).await.expect(200)["next_cursor"]);
    world.get(&format!("{own}&cursor={cursor}")).await.expect(200);
    for list in [
        own.replace(&acme, &other),
        format!("{own}&verified=false"),
        format!("{ORGANIZATIONS}?limit=1"),
        "/v1/events?limit=1".into(),
    ] {
        world.get(&format!("{list}&cursor={cursor}")).await.invalid("cursor");
    }
    world.get(&format!("{own}&cursor={}", &cursor[..cursor.len() - 4])).await.invalid("cursor");
    for (query, param) in [
        ("limit=0", "limit"),
        ("limit=101", "limit"),
        ("limit=many", "limit"),
        ("limit=1&limit=2", "limit"),
        ("cursor=%ff", "cursor"),
        ("verified=maybe", "verified"),
        ("verifed=true", "verifed"),
    ] {
        world.get(&format!("{ORGANIZATIONS}/{acme}/domains?{query}")).await.invalid(param);
    }
}
