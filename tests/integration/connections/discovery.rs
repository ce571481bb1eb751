//! Discovery documents that the issuer alone does not lead to.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::http::{StatusCode, Uri};
use axum::{Json, Router};
use serde_json::{Value, json};
use support::assistant::Ticket;
use support::checks::{assert_fields, column, rows};
use support::oidc_idp::{CLIENT_ID, CLIENT_SECRET, OidcIdp};
use support::sso_flow::register_client;
use support::table::Table;
use support::world::{DAY, merged};
use support::{Answer, World, text};

use super::{create, path};

const ALICE: &str = "alice@acme.example";
const WELL_KNOWN: &str = "/.well-known/openid-configuration";

/// An organization whose provider has its documents on a second server.
struct Acme {
    world: World,
    organization: String,
    idp: OidcIdp,
    server: String,
    /// By path and query.
    documents: Arc<Mutex<HashMap<String, Value>>>,
}

impl Acme {
    async fn start() -> Self {
        let (world, documents) = (World::start().await, Arc::<Mutex<HashMap<String, Value>>>::default());
        let served = documents.clone();
        let respond = async move |uri: Uri| {
            served.lock().unwrap().get(&uri.to_string()).cloned().map(Json).ok_or(StatusCode::NOT_FOUND)
        };
        let organization = world.organization("Acme").await;
        world.verified_domain(&organization, "acme.example", Value::Null).await;
        register_client(&world, Value::Null).await;
        let server = support::serve(Router::new().fallback(respond)).await;
        Self { world, organization, idp: OidcIdp::start().await, server, documents }
    }

    /// Serves the provider's document with `changes`, and returns its URL.
    fn publish(&self, at: &str, changes: Value) -> String {
        let document = merged(self.idp.script(|script| script.discovery.clone()), changes);
        self.documents.lock().unwrap().insert(at.into(), document);
        format!("{}{at}", self.server)
    }

    /// As Entra ID does for an app with its own signing key: only the document with the query leads to that key.
    fn publish_for_app(&self) -> String {
        self.idp.script(|script| script.discovery["issuer"] = json!(self.server));
        self.publish(WELL_KNOWN, json!({"jwks_uri": format!("{}/other-keys", self.server)}));
        self.publish(&format!("{WELL_KNOWN}?appid=7"), json!({}))
    }

    async fn create(&self, fields: Value) -> Answer {
        let usual =
            json!({"oidc_client_id": CLIENT_ID, "oidc_client_secret": CLIENT_SECRET, "domains": ["acme.example"]});
        create(&self.world, &self.organization, "oidc", merged(usual, fields)).await
    }

    /// The warnings after a daily refresh, when sign-in must still work.
    async fn next_day(&self, connection: &Value) -> Vec<String> {
        self.world.advance(DAY).await;
        self.world.sweep().await;
        self.idp.sign_in(&self.world, ALICE, json!({"email": ALICE, "email_verified": true})).await.expect(200);
        column(rows(&self.world.get(&format!("{}/status", path(connection))).await.expect(200)["warnings"]), "code")
    }
}

#[tokio::test]
async fn a_query_is_kept_through_the_refresh_and_later_changes() {
    for field in ["oidc_issuer", "oidc_discovery_url"] {
        let acme = Acme::start().await;
        let url = acme.publish_for_app();
        let connection = acme.create(json!({field: url})).await.expect(201);
        assert_fields(&connection, json!({"oidc_issuer": acme.server, "oidc_discovery_url": url}));
        assert!(acme.next_day(&connection).await.is_empty());
        let change = async |fields| acme.world.patch(&path(&connection), fields).await.expect(200);
        assert_eq!(change(json!({"oidc_issuer": acme.server})).await, connection);
        assert_fields(
            &change(json!({"oidc_discovery_url": null})).await,
            json!({"oidc_issuer": acme.server, "oidc_discovery_url": null, "status": "active"}),
        );
    }
}

#[tokio::test]
async fn a_document_elsewhere_is_taken_with_its_exact_issuer() {
    let acme = Acme::start().await;
    let (at, issuer) = (format!("/b2c_1_sign_in/v2.0{WELL_KNOWN}"), "https://identity.example/tenant/v2.0/");
    acme.idp.script(|script| script.discovery["issuer"] = json!(issuer));
    let url = acme.publish(&at, json!({}));
    for fields in [
        json!({"oidc_issuer": url}),
        json!({"oidc_discovery_url": url}),
        json!({"oidc_discovery_url": url, "oidc_issuer": issuer.trim_end_matches('/')}),
    ] {
        let error = acme.create(fields).await.refused(422, "oidc_discovery_failed");
        assert_eq!(error["meta"]["issuer"], issuer);
        assert!(
            [issuer, &url, "oidc_discovery_url"].iter().all(|word| text(&error["message"]).contains(word)),
            "{error}"
        );
    }
    let both = json!({"oidc_discovery_url": url, "oidc_issuer": issuer});
    let connection = acme.create(both.clone()).await.expect(201);
    assert_fields(&connection, both);
    assert!(acme.next_day(&connection).await.is_empty());
    acme.publish(&at, json!({"issuer": format!("{}/b2c_1_sign_in/v2.0", acme.server)}));
    assert_eq!(acme.next_day(&connection).await, ["metadata_refresh_failed"]);

    let cleared = acme.world.patch(&path(&connection), json!({"oidc_issuer": null})).await.expect(200);
    assert_fields(&cleared, json!({"oidc_discovery_url": null, "status": "draft"}));
    create(&acme.world, &acme.organization, "saml", json!({"oidc_discovery_url": url}))
        .await
        .invalid("oidc_discovery_url");
}

#[tokio::test]
async fn a_discovery_url_never_takes_the_stored_secret_to_another_server() {
    let (acme, other) = (Acme::start().await, OidcIdp::start().await);
    let connection = acme.create(json!({"oidc_issuer": acme.idp.issuer})).await.expect(201);
    let change = async |fields| acme.world.patch(&path(&connection), fields).await;
    let moved = json!({"token_endpoint": format!("{}/token", other.issuer)});
    let url = acme.publish("/document", moved.clone());
    change(json!({"oidc_discovery_url": url})).await.invalid("oidc_client_secret");
    change(json!({"oidc_discovery_url": url, "oidc_issuer": acme.idp.issuer})).await.invalid("oidc_client_secret");

    // Nor by moving the endpoint only after the URL was taken.
    change(json!({"oidc_discovery_url": acme.publish("/document", json!({}))})).await.expect(200);
    acme.publish("/document", moved);
    assert_eq!(acme.next_day(&connection).await, ["metadata_refresh_failed"]);
    change(json!({"oidc_issuer": acme.idp.issuer})).await.invalid("oidc_client_secret");
    assert!(other.script(|script| script.requests.is_empty()));
    change(json!({"oidc_discovery_url": url, "oidc_client_secret": "another"})).await.expect(200);
}

#[tokio::test]
async fn the_assistant_has_the_issuer_confirmed_and_keeps_the_url_when_saved_again() {
    for needs_confirming in [true, false] {
        let acme = Acme::start().await;
        let url = if needs_confirming { acme.publish(WELL_KNOWN, json!({})) } else { acme.publish_for_app() };
        let issuer = acme.idp.script(|script| text(&script.discovery["issuer"]));
        let ticket = Ticket::new(&acme.world, json!({})).await;
        let mut admin = ticket.start().await;
        let typed = if needs_confirming { &acme.server } else { &url };
        let fields = [("oidc_issuer", &**typed), ("oidc_client_id", CLIENT_ID), ("oidc_client_secret", CLIENT_SECRET)];
        admin.choose("oidc").await.go("connect").await.submit(&fields).await;
        if needs_confirming {
            assert!(admin.submit(&[]).await.error_beside("oidc_issuer").contains("confirm"));
            assert_eq!(admin.values("confirmed_issuer"), [issuer.as_str()]);
            admin.submit(&[("confirmed_issuer", &issuer)]).await;
        }
        admin.is_at("attributes").go("connect").await.submit(&[]).await.is_at("attributes");
        admin.test_at(&acme.world, &acme.idp, json!({"email": ALICE})).await.enable().await.shows(200, "is on");
        assert_fields(&ticket.connection().await, json!({"oidc_issuer": issuer, "oidc_discovery_url": url}));
    }
}

/// An open ticket holds a digest of these settings as the first release wrote them.
#[tokio::test]
async fn settings_that_use_no_newer_field_are_stored_without_them() {
    let acme = Acme::start().await;
    acme.create(json!({"oidc_issuer": acme.idp.issuer})).await.expect(201);
    let stored = Table::of(&acme.world.stack.function_env).of_type("connection").await.remove(0).data;
    let names = |object: &Value| Vec::from_iter(object.as_object().unwrap().keys().cloned()).join(" ");
    let idp = &stored["federation"]["idp"];
    assert_eq!(names(idp), "protocol discovery client_id client_secret scopes");
    assert_eq!(
        names(&idp["discovery"]),
        "issuer authorization_endpoint token_endpoint jwks_uri userinfo_endpoint client_auth fallback_client_auth"
    );
}
