//! The domains that a connection lists, and what they say about its readiness.

use serde_json::{Value, json};
use support::checks::{assert_fields, column, rows};
use support::oidc_idp::OidcIdp;
use support::proofs::prove_by_mail;
use support::saml_idp::metadata;
use support::world::DAY;
use support::{Answer, World, id, text};

struct Acme {
    world: World,
    organization: String,
    /// The connection's path.
    path: String,
}

impl Acme {
    async fn listing(domains: &[&str]) -> Self {
        let world = World::start().await;
        let organization = world.organization("Acme").await;
        let path =
            format!("/v1/enterprise-connections/{}", id(&world.connection(&organization, domains, Value::Null).await));
        Self { world, organization, path }
    }

    async fn read(&self, suffix: &str) -> Value {
        self.world.get(&format!("{}{suffix}", self.path)).await.expect(200)
    }

    async fn replace(&self, domains: Value) -> Answer {
        self.world.put(&format!("{}/domains", self.path), json!({"domains": domains})).await
    }

    async fn own_domains(&self) -> Vec<Value> {
        self.world.all(&format!("/v1/organizations/{}/domains", self.organization)).await
    }

    async fn warnings(&self) -> Vec<String> {
        let status = self.read("/domains/status").await;
        let codes = column(rows(&status["warnings"]), "code");
        assert_eq!(column(rows(&status["next_steps"]), "code"), codes);
        for other in ["/status", "/domains/validate"] {
            assert_fields(&self.read(other).await, json!({"warnings": status["warnings"], "ready": status["ready"]}));
        }
        codes
    }
}

fn numbered(prefix: &str, count: usize) -> Value {
    (0..count).map(|n| json!({"domain": format!("{prefix}{n}.example")})).collect()
}

#[tokio::test]
async fn a_connections_domains_are_its_organizations() {
    let acme = Acme::listing(&[]).await;
    let verified = acme.world.verified_domain(&acme.organization, "acme.example", Value::Null).await;
    let verified = acme.world.get(&verified).await.expect(200);
    let set = acme
        .replace(json!([{"domain": "New.example"}, {"domain": "acme.example", "is_primary": true}]))
        .await
        .expect(200);
    assert_eq!(
        set["domains"],
        json!([
            {"domain_id": verified["id"], "domain": "acme.example", "is_primary": true, "verified": true, "verified_at": verified["verified_at"]},
            {"domain_id": acme.own_domains().await[1]["id"], "domain": "new.example", "is_primary": false, "verified": false, "verified_at": null},
        ])
    );
    assert_eq!(acme.read("/domains").await, set);
    assert_fields(
        &acme.read("").await,
        json!({"id": set["connection_id"], "domains": ["acme.example", "new.example"]}),
    );

    let unmarked = acme.replace(json!([{"domain": "new.example"}, {"domain": "acme.example"}])).await.expect(200);
    assert_fields(&unmarked["domains"][0], json!({"domain": "new.example", "is_primary": true}));
    acme.replace(json!([])).await.expect(200);
    acme.world.delete(&acme.path).await.expect(204);
    assert_eq!(acme.own_domains().await[0], verified);
}

#[tokio::test]
async fn replacing_the_set_is_all_or_nothing() {
    let acme = Acme::listing(&["acme.example"]).await;
    let before = (acme.read("/domains").await, acme.own_domains().await);
    for (domains, code) in [
        (
            json!([{"domain": "a.test", "is_primary": true}, {"domain": "b.test", "is_primary": true}]),
            "form_param_invalid",
        ),
        (json!([{"domain": "a.test"}, {"domain": "A.test."}]), "form_param_invalid"),
        (numbered("d", 21), "form_param_invalid"),
        (json!([{"domain": "a.test"}, {"domain": "*.b.test"}]), "organization_domain_invalid"),
        (json!([{"domain": "a.test"}, {"domain": "gmail.com"}]), "organization_domain_common"),
        (numbered("d", 10), "organization_domain_quota_exceeded"),
    ] {
        assert_eq!(acme.replace(domains).await.refused(422, code)["meta"]["param"], "domains");
    }
    assert_eq!((acme.read("/domains").await, acme.own_domains().await), before);
}

#[tokio::test]
async fn twenty_domains_are_replaced_by_twenty_new_ones_in_one_request() {
    let acme = Acme::listing(&[]).await;
    acme.world.set(json!({"max_domains_per_organization": 40})).await;
    acme.replace(numbered("old", 20)).await.expect(200);
    let set = acme.replace(numbered("new", 20)).await.expect(200);
    assert_eq!(column(rows(&set["domains"]), "domain"), column(rows(&numbered("new", 20)), "domain"));
    assert_eq!(acme.own_domains().await.len(), 40);
    assert_eq!(acme.world.events("organizationDomain.updated").await.len(), 60);
}

#[tokio::test]
async fn a_deleted_domain_leaves_all_of_the_forty_connections_that_may_list_it() {
    let acme = Acme::listing(&["acme.example", "second.example"]).await;
    let Acme { world, organization, .. } = &acme;
    let domain = format!("/v1/organizations/{organization}/domains/{}", id(&acme.own_domains().await[0]));
    world.patch(&domain, json!({"verified": true})).await.expect(200);
    let draft =
        json!({"organization_id": organization, "protocol": "saml", "name": "IdP", "domains": ["acme.example"]});
    for _ in 1..40 {
        world.post("/v1/enterprise-connections", draft.clone()).await.expect(201);
    }
    world.post("/v1/enterprise-connections", draft).await.refused(422, "enterprise_connection_quota_exceeded");

    world.delete(&domain).await.expect(204);
    assert!(world.all("/v1/enterprise-connections?domain=acme.example").await.is_empty());
    assert_eq!(acme.read("/domains/status").await["primary_domain"], "second.example");
    world.verified_domain(organization, "acme.example", Value::Null).await;
    assert!(world.routed("bob@acme.example").await.is_empty());
}

#[tokio::test]
async fn readiness_follows_a_domain_from_attached_to_verified() {
    let acme = Acme::listing(&[]).await;
    let world = &acme.world;
    assert_eq!(acme.warnings().await, ["no_domains"]);
    acme.replace(json!([{"domain": "acme.example"}, {"domain": "second.example"}])).await.expect(200);
    let unverified = ["no_verified_domains", "primary_domain_unverified"];
    assert_eq!(acme.warnings().await, unverified);

    let verification = format!("{}/domains/ACME.example/verification", acme.path);
    let confirm = async || world.post(&format!("{verification}/confirm"), Value::Null).await;
    confirm().await.refused(404, "resource_not_found");
    world.post(&verification.replace("ACME", "unlisted"), Value::Null).await.refused(404, "resource_not_found");
    let first = world.post(&verification, Value::Null).await.expect(201);
    assert_eq!(acme.read("/domains/status").await["pending_challenges"], json!([first]));
    assert_eq!(confirm().await.expect(200)["diagnosis"]["code"], "record_not_found");
    assert_eq!(acme.warnings().await, [&unverified[..], &["challenge_pending"]].concat());
    world.advance(7 * DAY).await;
    assert_eq!(acme.warnings().await, [&unverified[..], &["challenge_expired"]].concat());
    assert_eq!(acme.read("/status").await["ready"], false);

    let renewed = world.post(&verification, Value::Null).await.expect(201);
    world.publish_txt(&text(&renewed["record"]["name"]), &text(&renewed["record"]["value"])).await;
    assert_fields(&confirm().await.expect(200), json!({"id": renewed["id"], "status": "verified"}));
    assert_eq!(
        acme.read("/domains/status").await,
        json!({
            "ready": true, "primary_domain": "acme.example", "trusted_domains": ["acme.example"], "pending_challenges": [],
            "trust": {"domain_discovery_ready": true, "primary_domain_verified": true, "automatic_linking_eligible": true},
            "warnings": [], "next_steps": [],
        })
    );
    assert_eq!(
        acme.read("/domains/validate").await,
        json!({
            "ready": true, "summary": {"domain_count": 2, "primary_count": 1, "verified_count": 1},
            "domains": acme.read("/domains").await["domains"], "warnings": [],
        })
    );
    assert_eq!(
        acme.read("/status").await,
        json!({
            "status": "active", "ready": true, "domain_count": 2, "warnings": [],
            "protocols": {"saml": {"configured": true, "ready": true}, "oidc": {"configured": false, "ready": false}},
        })
    );

    world.patch(&acme.path, json!({"enabled": false})).await.expect(200);
    let disabled = acme.read("/status").await;
    assert_eq!(
        json!([disabled["ready"], disabled["protocols"]["saml"]]),
        json!([false, {"configured": true, "ready": false}])
    );
}

#[tokio::test]
async fn a_primary_domain_proved_too_weakly_to_route_is_not_ready() {
    let acme = Acme::listing(&["acme.example"]).await;
    let domain = format!("/v1/organizations/{}/domains/{}", acme.organization, id(&acme.own_domains().await[0]));
    prove_by_mail(&acme.world, &domain, "alice@acme.example").await.expect(200);
    assert_eq!(acme.warnings().await, ["ownership_proof_needed"]);
    assert_fields(
        &acme.read("/domains/status").await,
        json!({
            "ready": false, "trusted_domains": [],
            "trust": {"domain_discovery_ready": false, "primary_domain_verified": true, "automatic_linking_eligible": false},
        }),
    );
    acme.world.set(json!({"sso_proof": "any"})).await;
    assert_fields(&acme.read("/status").await, json!({"ready": true, "warnings": []}));
}

#[tokio::test]
async fn a_certificate_is_warned_of_from_ninety_days_before_its_end() {
    let acme = Acme::listing(&[]).await;
    let not_after = acme.read("").await["saml_idp_certificates"][0]["not_after"].as_i64().unwrap();
    acme.world.advance((not_after - acme.world.now()) as u64 / 1000 - 91 * DAY).await;
    assert_eq!(acme.warnings().await, ["no_domains"]);
    acme.world.advance(2 * DAY).await;
    assert_eq!(acme.warnings().await, ["no_domains", "certificate_expiring"]);
    acme.world.advance(90 * DAY).await;
    assert_eq!(acme.warnings().await, ["no_domains", "certificate_expired"]);
}

#[tokio::test]
async fn a_draft_and_a_disabled_connection_say_why_they_are_not_ready() {
    let acme = Acme::listing(&[]).await;
    acme.world.verified_domain(&acme.organization, "acme.example", Value::Null).await;
    for (change, expected) in [
        (json!({"domains": ["acme.example"], "saml_sso_url": null}), &["connection_draft"][..]),
        (json!({"enabled": false}), &["connection_draft", "connection_disabled"]),
        (json!({"saml_sso_url": "https://idp.example/sso"}), &["connection_disabled"]),
        (json!({"enabled": true}), &[]),
    ] {
        acme.world.patch(&acme.path, change).await.expect(200);
        assert_eq!(acme.warnings().await, expected);
        let status = acme.read("/domains/status").await;
        assert_eq!(status["ready"], expected.is_empty());
        assert_eq!(status["next_steps"].to_string().contains("saml_sso_url"), expected.contains(&"connection_draft"));
        for route in ["/status", "/domains/validate"].into_iter().filter(|_| !expected.is_empty()) {
            assert_eq!(acme.read(route).await["next_steps"], status["next_steps"]);
        }
    }
}

#[tokio::test]
async fn a_sign_in_url_in_plain_http_is_warned_of_unless_it_is_on_loopback() {
    let mut acme = Acme::listing(&[]).await;
    let (saml, idp) = (acme.path.clone(), OidcIdp::start().await);
    let oidc = id(&idp.connection(&acme.world, &acme.organization, &[], Value::Null).await);
    let oidc = format!("/v1/enterprise-connections/{oidc}");
    for (url, is_warned_of) in [
        ("http://idp.example/sso", true),
        ("HTTP://localhost.idp.example/sso", true),
        ("https://idp.example/sso", false),
        ("http://localhost:8080/sso", false),
        ("http://[::1]/sso", false),
    ] {
        idp.script(|script| script.discovery["authorization_endpoint"] = json!(url));
        for (path, change) in [
            (&saml, json!({"saml_sso_url": url})),
            (&saml, json!({"saml_metadata_xml": metadata().replace("https://idp.example/sso", url)})),
            (&oidc, json!({"oidc_issuer": idp.issuer})),
        ] {
            acme.path = path.clone();
            acme.world.patch(path, change).await.expect(200);
            assert_eq!(acme.warnings().await.contains(&"sso_url_not_https".into()), is_warned_of, "{url}");
        }
    }
}
