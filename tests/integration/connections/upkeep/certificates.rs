//! Warnings before a connection's last signing certificate expires.

use homerealm_federation::saml::KeyPair;
use serde_json::{Value, json};
use support::World;
use support::world::{DAY, HOUR, IDP_KEY};

use super::{acme, path_of, sweep_after, warnings_of};

const EXPIRING: &str = "enterpriseConnection.certificateExpiring";

/// Sweeps at `seconds` before the certificate expires, and returns how many warnings the last 90 days have had.
async fn warnings_at(world: &World, certificate: &Value, seconds: u64) -> usize {
    let left = u64::try_from(certificate["not_after"].as_i64().unwrap() - world.now()).unwrap() / 1000;
    sweep_after(world, left - seconds).await;
    world.events(EXPIRING).await.len()
}

#[tokio::test]
async fn each_warning_fires_once() {
    let world = World::start().await;
    let connection = world.connection(&acme(&world).await, &["acme.example"], Value::Null).await;
    let certificate = &connection["saml_idp_certificates"][0];
    for (given, days) in [90, 30, 7].into_iter().enumerate() {
        assert_eq!(warnings_at(&world, certificate, days * DAY + HOUR).await, given);
        assert_eq!(warnings_of(&world, &connection).await.is_empty(), given == 0);
        assert_eq!(warnings_at(&world, certificate, days * DAY - HOUR).await, given + 1);
        assert_eq!(warnings_of(&world, &connection).await, ["certificate_expiring"]);
        world.patch(&path_of(&connection), json!({"name": format!("Edited at {days}")})).await.expect(200);
    }
    let events = world.events(EXPIRING).await;
    assert_eq!(events[2]["data"], connection);
    sweep_after(&world, 7 * DAY).await;
    assert_eq!(warnings_of(&world, &connection).await, ["certificate_expired"]);
    assert_eq!(world.events(EXPIRING).await[0], events[0]);
    assert_eq!(world.sweep().await["done"], 0);
}

#[tokio::test]
async fn missed_warnings_become_one_and_a_later_certificate_starts_them_afresh() {
    let world = World::start().await;
    let connection = world.connection(&acme(&world).await, &["acme.example"], Value::Null).await;
    let old = &connection["saml_idp_certificates"][0];
    assert_eq!(warnings_at(&world, old, 20 * DAY).await, 1);

    let next = KeyPair::generate("idp.example", world.now()).unwrap();
    let both = json!({"saml_idp_certificates": [IDP_KEY.certificate_pem, next.certificate_pem]});
    let renewed = world.patch(&path_of(&connection), both).await.expect(200);
    assert_eq!(warnings_at(&world, old, DAY).await, 1);
    assert!(warnings_of(&world, &connection).await.is_empty());
    assert_eq!(warnings_at(&world, &renewed["saml_idp_certificates"][1], 89 * DAY).await, 1);
}
