//! The main job, end to end.

use serde_json::{Value, json};
use support::{World, id, text};

#[tokio::test]
async fn a_domain_proved_by_dns_routes_and_enrolls() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let domain = world.domain(&acme, "Acme.EXAMPLE.", json!({"enrollment_mode": "automatic_invitation"})).await;
    let connection = world.connection(&acme, &["acme.example"], Value::Null).await;
    assert!(world.routed("alice@acme.example").await.is_empty());

    let challenge =
        world.post(&format!("{domain}/challenges"), json!({"strategy": "domain_dns_txt"})).await.expect(201);
    let path = format!("{domain}/challenges/{}", id(&challenge));
    assert_eq!(world.get(&path).await.expect(200)["diagnosis"]["code"], "record_not_found");
    world.publish_txt(&text(&challenge["record"]["name"]), &text(&challenge["record"]["value"])).await;
    assert_eq!(world.get(&path).await.expect(200)["status"], "verified");

    assert_eq!(world.routed("alice@acme.example").await, [id(&connection)]);
    assert_eq!(world.sign_up("alice@acme.example").await["enrollment"]["membership"]["organization_id"], acme);

    world.delete(&format!("/v1/organizations/{acme}")).await.expect(204);
    assert!(world.routed("alice@acme.example").await.is_empty());
    world.sweep().await;
    assert_eq!(world.events("organizationMembership.deleted").await.len(), 1);
}
