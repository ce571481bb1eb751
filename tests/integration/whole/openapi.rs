//! The OpenAPI document.

use std::collections::BTreeSet;

use serde_json::Value;
use support::{World, text};

fn references<'a>(value: &'a Value, found: &mut BTreeSet<&'a str>) {
    match value {
        Value::Object(object) => {
            found.extend(object.get("$ref").and_then(Value::as_str));
            object.values().for_each(|inner| references(inner, found));
        }
        Value::Array(array) => array.iter().for_each(|inner| references(inner, found)),
        _ => {}
    }
}

#[tokio::test]
async fn the_served_file_is_what_the_code_generates() {
    let served = World::start().await.anonymous().get("/openapi.json").await.expect(200);
    assert!(
        served == homerealm::openapi::document(),
        "api/openapi.json is out of date. Run:\n  \
         cargo run -q -- openapi > openapi.new && mv openapi.new api/openapi.json"
    );
}

#[test]
fn every_reference_resolves() {
    let (document, mut found) = (homerealm::openapi::document(), BTreeSet::new());
    references(&document, &mut found);
    assert!(found.contains("#/components/schemas/OrganizationDomain"));
    found.retain(|reference| document.pointer(reference.trim_start_matches('#')).is_none());
    assert!(found.is_empty(), "dangling: {found:?}");
}

#[test]
fn every_operation_has_an_id_of_its_own() {
    let (document, mut ids) = (homerealm::openapi::document(), BTreeSet::new());
    for operation in document["paths"].as_object().unwrap().values().flat_map(|path| path.as_object().unwrap().values())
    {
        assert!(ids.insert(text(&operation["operationId"])), "{}", operation["operationId"]);
    }
}
