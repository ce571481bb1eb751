//! The event log: one event for each change, and none without one.

use homerealm::local::Options;
use serde_json::{Value, json};
use support::checks::{assert_fields, column, is_write, sent};
use support::proofs::DnsChallenge;
use support::world::{DAY, IDP_KEY, MINUTE};
use support::{World, id, text};

/// Follows the log from where it was last read.
struct Log<'a> {
    world: &'a World,
    seen: usize,
}

impl<'a> Log<'a> {
    async fn from_now(world: &'a World) -> Self {
        Self { world, seen: world.all("/v1/events").await.len() }
    }

    /// Asserts the types of the new events, oldest first, and returns the events.
    async fn expect(&mut self, types: &[&str]) -> Vec<Value> {
        let new: Vec<_> = self.world.all("/v1/events").await.into_iter().rev().skip(self.seen).collect();
        self.seen += new.len();
        assert_eq!(column(&new, "type"), types);
        new
    }
}

#[tokio::test]
async fn each_change_writes_its_event_with_the_object_as_the_api_shows_it() {
    let world = World::start().await;
    let key = world.events("apiKey.created").await[0]["data"]["id"].clone();
    let mut log = Log::from_now(&world).await;
    let acme = world.organization("Acme").await;
    log.expect(&["organization.created"]).await;
    for (collection, subject, fields, change) in [
        (
            format!("/v1/organizations/{acme}/domains"),
            "organizationDomain",
            json!({"name": "acme.example"}),
            json!({"enrollment_mode": "automatic_invitation"}),
        ),
        (
            "/v1/enterprise-connections".into(),
            "enterpriseConnection",
            json!({"organization_id": acme, "protocol": "saml", "name": "IdP"}),
            json!({"name": "Okta"}),
        ),
        ("/v1/organizations".into(), "organization", json!({"name": "Other"}), json!({"slug": "other"})),
    ] {
        let created = world.post(&collection, fields).await.expect(201);
        let path = format!("{collection}/{}", id(&created));
        let updated = world.patch(&path, change).await.expect(200);
        world.delete(&path).await.expect(204);
        let events = log
            .expect(&[&format!("{subject}.created"), &format!("{subject}.updated"), &format!("{subject}.deleted")])
            .await;
        let organization = created.get("organization_id").unwrap_or(&created["id"]);
        for (event, data) in events.iter().zip([&created, &updated, &updated]) {
            assert_fields(event, json!({"object": "event", "organization_id": organization, "data": data}));
            assert!(id(event).starts_with("evt_") && event["actor"].to_string().contains(&text(&key)), "{event}");
        }
        assert_eq!(events[1]["timestamp"], updated["updated_at"]);
    }
    let settings = world.patch("/v1/settings", json!({"dns_brand": "ours"})).await.expect(200);
    assert_fields(&log.expect(&["settings.updated"]).await[0], json!({"organization_id": null, "data": settings}));
}

#[tokio::test]
async fn a_domain_is_updated_by_its_verification_and_by_a_connection_that_adds_or_drops_it() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let challenge = DnsChallenge::create(&world, &world.domain(&acme, "acme.example", Value::Null).await).await;
    let mut log = Log::from_now(&world).await;
    challenge.poll(&world).await;
    challenge.complete(&world).await;
    challenge.poll(&world).await;
    assert_eq!(log.expect(&["organizationDomain.updated"]).await[0]["data"]["verified"], true);
    let connection = world.connection(&acme, &["acme.example"], Value::Null).await;
    log.expect(&["enterpriseConnection.created", "organizationDomain.updated"]).await;
    world.delete(&format!("/v1/enterprise-connections/{}", id(&connection))).await.expect(204);
    log.expect(&["enterpriseConnection.deleted", "organizationDomain.updated"]).await;
}

#[tokio::test]
async fn a_change_is_one_write_with_its_event_and_a_request_that_changes_nothing_writes_nothing() {
    let (world, proxy) = World::behind_proxy().await;
    let acme = world.organization("Acme").await;
    proxy.take_all_calls();
    let domain = world.verified_domain(&acme, "acme.example", Value::Null).await;
    let writes: Vec<_> = proxy.take_all_calls().into_iter().filter(is_write).collect();
    assert!(writes.len() == 1 && sent(&writes, "organizationDomain.created") && sent(&writes, "domain_holder"));

    let connection =
        format!("/v1/enterprise-connections/{}", id(&world.connection(&acme, &["acme.example"], Value::Null).await));
    proxy.take_all_calls();
    for (path, same) in [
        (&format!("/v1/organizations/{acme}"), json!({"name": " Acme ", "slug": null, "metadata": {}})),
        (&domain, json!({"verified": true, "enrollment_mode": "manual_invitation", "affiliation_email_address": null})),
        (
            &connection,
            json!({"enabled": true, "domains": ["ACME.example"], "saml_idp_certificates": [IDP_KEY.certificate_pem]}),
        ),
        (&"/v1/settings".into(), json!({"sso_proof": "ownership"})),
    ] {
        let before = world.get(path).await.expect(200);
        assert_eq!(world.patch(path, same).await.expect(200), before);
        assert_eq!(world.patch(path, json!({})).await.expect(200), before);
    }
    world.put(&format!("{connection}/domains"), json!({"domains": [{"domain": "acme.example"}]})).await.expect(200);
    assert!(!proxy.take_all_calls().iter().any(is_write));
}

#[tokio::test]
async fn the_log_is_newest_first_and_filters_by_organization_and_type() {
    let world = World::start().await;
    let (acme, other) = (world.organization("Acme").await, world.organization("Other").await);
    world.domain(&acme, "a.test", Value::Null).await;
    world.domain(&other, "b.test", Value::Null).await;
    for (query, names) in [
        (format!("organization_id={acme}"), &["a.test", "Acme"][..]),
        ("type=organizationDomain.created".into(), &["b.test", "a.test"]),
        (format!("organization_id={other}&type=organization.created"), &["Other"]),
    ] {
        let events = world.all(&format!("/v1/events?{query}")).await;
        assert_eq!(Vec::from_iter(events.iter().map(|event| text(&event["data"]["name"]))), names);
    }
    world.get("/v1/events?type=organization.renamed").await.invalid("type");
    world.get("/v1/events?organization_id=acme").await.invalid("organization_id");
}

#[tokio::test]
async fn events_are_listed_for_ninety_days_or_as_the_deployment_says() {
    for (variable, days) in [("", 90), ("7", 7)] {
        let variables = [("HOMEREALM_EVENT_RETENTION_DAYS".into(), variable.into())].into();
        let world = World::with(Options { variables, ..Options::default() }).await;
        world.organization("Old").await;
        world.advance(days * DAY - 5 * MINUTE).await;
        let new = world.organization("New").await;
        assert_eq!(world.events("organization.created").await.len(), 2);
        world.advance(5 * MINUTE).await;
        assert_eq!(column(&world.all("/v1/events").await, "organization_id"), [new]);
    }
}
