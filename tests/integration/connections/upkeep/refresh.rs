//! The refresh of SAML metadata and of OIDC discovery.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::StatusCode;
use homerealm_federation::saml::{Binding, KeyPair, idp};
use serde_json::{Value, json};
use support::oidc_idp::{OidcIdp, OidcVisit};
use support::saml_idp::{OTHER_KEY, SamlVisit};
use support::sso_flow::{Pending, error_of, register_client};
use support::world::{DAY, HOUR, IDP_ENTITY_ID, IDP_KEY, MINUTE};
use support::{Answer, World, text};

use super::{acme, path_of, status_of, sweep_after, warnings_of};

const ALICE: &str = "alice@acme.example";

fn metadata(entity_id: &str, keys: &[&KeyPair]) -> String {
    let of = |key| idp::metadata(entity_id, "https://idp.example/sso", key, &[Binding::Redirect], false);
    let descriptor = |xml: &str| xml.lines().skip_while(|line| !line.contains("<md:KeyDescriptor")).collect::<String>();
    let others: String =
        keys[1..].iter().map(|key| descriptor(&of(key)).split("<md:SingleSignOn").next().unwrap().to_owned()).collect();
    of(keys[0]).replacen("<md:KeyDescriptor", &format!("{others}<md:KeyDescriptor"), 1)
}

struct Served {
    status: StatusCode,
    body: String,
    fetches: usize,
}

/// A connection that follows a metadata URL.
struct Following {
    world: World,
    connection: Value,
    served: Arc<Mutex<Served>>,
}

impl Following {
    async fn start() -> Self {
        let body = metadata(IDP_ENTITY_ID, &[&IDP_KEY]);
        let served = Arc::new(Mutex::new(Served { status: StatusCode::OK, body, fetches: 0 }));
        let state = served.clone();
        let url = support::serve(Router::new().fallback(async move || {
            let mut served = state.lock().unwrap();
            served.fetches += 1;
            (served.status, served.body.clone())
        }));
        let world = World::start().await;
        register_client(&world, Value::Null).await;
        let fields = json!({
            "organization_id": acme(&world).await,
            "protocol": "saml",
            "name": "IdP",
            "domains": ["acme.example"],
            "saml_metadata_url": url.await,
        });
        let connection = world.post("/v1/enterprise-connections", fields).await.expect(201);
        served.lock().unwrap().fetches = 0;
        Self { world, connection, served }
    }

    fn serve(&self, status: StatusCode, body: String) {
        let mut served = self.served.lock().unwrap();
        (served.status, served.body) = (status, body);
    }

    fn publish(&self, keys: &[&KeyPair]) {
        self.serve(StatusCode::OK, metadata(IDP_ENTITY_ID, keys));
    }

    fn fetches(&self) -> usize {
        self.served.lock().unwrap().fetches
    }

    async fn current(&self) -> Value {
        self.world.get(&path_of(&self.connection)).await.expect(200)
    }

    async fn arrive(&self, key: &KeyPair) -> (Pending, Answer) {
        let pending = Pending::begin(&self.world, ALICE).await;
        let visit = SamlVisit::start(&self.world, &pending.start_url).await;
        (pending, visit.post(&idp::response(&visit.options(ALICE), key).unwrap()).await)
    }

    async fn assert_signs_in(&self, key: &KeyPair) {
        let (pending, landing) = self.arrive(key).await;
        assert_eq!(pending.finish(&landing).await.expect(200)["status"], "complete");
    }

    async fn assert_refuses(&self, key: &KeyPair) {
        assert_eq!(error_of(&self.arrive(key).await.1), "signature_invalid");
    }
}

#[tokio::test]
async fn a_rollover_fails_no_sign_in_and_ends_the_trust_in_the_old_certificate() {
    let idp = Following::start().await;
    let world = &idp.world;
    for (wait, fetches) in [(23 * HOUR, 0), (HOUR, 1), (23 * HOUR, 1)] {
        sweep_after(world, wait).await;
        assert_eq!(idp.fetches(), fetches);
    }
    assert_eq!(idp.current().await, idp.connection);

    idp.publish(&[&IDP_KEY, &OTHER_KEY]);
    idp.assert_signs_in(&IDP_KEY).await;
    sweep_after(world, HOUR).await;
    idp.assert_signs_in(&IDP_KEY).await;
    idp.assert_signs_in(&OTHER_KEY).await;
    idp.publish(&[&OTHER_KEY]);
    sweep_after(world, DAY).await;
    idp.assert_signs_in(&OTHER_KEY).await;
    assert_eq!(idp.fetches(), 3);
    idp.assert_refuses(&IDP_KEY).await;

    let updates = world.events("enterpriseConnection.updated").await;
    assert_eq!(Vec::from_iter(updates.iter().map(|event| &event["actor"]["type"])), ["system", "system"]);
    assert_eq!(updates[0]["data"], idp.current().await);
}

#[tokio::test]
async fn a_certificate_that_is_used_as_soon_as_it_is_published_fails_no_sign_in() {
    let idp = Following::start().await;
    idp.publish(&[&OTHER_KEY]);
    idp.assert_signs_in(&OTHER_KEY).await;
    idp.assert_signs_in(&OTHER_KEY).await;
    assert_eq!(idp.fetches(), 1);
    assert_eq!(idp.world.events("enterpriseConnection.updated").await[0]["actor"]["type"], "system");
}

#[tokio::test]
async fn bad_signatures_gain_no_trust_and_cause_one_fetch_an_hour() {
    let idp = Following::start().await;
    for (wait, fetches) in [(0, 1), (50 * MINUTE, 1), (10 * MINUTE, 2)] {
        idp.world.advance(wait).await;
        tokio::join!(idp.assert_refuses(&OTHER_KEY), idp.assert_refuses(&OTHER_KEY));
        assert_eq!(idp.fetches(), fetches);
    }
    assert_eq!(idp.current().await, idp.connection);
}

#[tokio::test]
async fn rubbish_at_the_url_changes_nothing_and_shows_in_the_status_until_it_is_mended() {
    let idp = Following::start().await;
    let good = metadata(IDP_ENTITY_ID, &[&OTHER_KEY]);
    for (status, body) in [
        (StatusCode::OK, "<html><body>Please log in</body></html>".to_owned()),
        (StatusCode::OK, String::new()),
        (StatusCode::OK, good[..good.len() / 2].to_owned()),
        (StatusCode::OK, good.replace(r#"use="signing""#, r#"use="encryption""#)),
        (StatusCode::OK, format!("{good}<!--{}-->", "x".repeat(4 << 20))),
        (StatusCode::SERVICE_UNAVAILABLE, good.clone()),
    ] {
        idp.serve(status, body);
        sweep_after(&idp.world, DAY).await;
        assert_eq!(idp.current().await, idp.connection);
        assert_eq!(warnings_of(&idp.world, &idp.connection).await, ["metadata_refresh_failed"]);
        idp.publish(&[&IDP_KEY]);
        sweep_after(&idp.world, HOUR).await;
        assert!(warnings_of(&idp.world, &idp.connection).await.is_empty());
    }
    assert!(idp.world.events("enterpriseConnection.updated").await.is_empty());
}

#[tokio::test]
async fn a_changed_entity_id_is_taken_only_when_somebody_imports_it() {
    let idp = Following::start().await;
    idp.serve(StatusCode::OK, metadata("https://other.example/entity", &[&OTHER_KEY]));
    sweep_after(&idp.world, DAY).await;
    idp.assert_refuses(&OTHER_KEY).await;
    idp.assert_signs_in(&IDP_KEY).await;
    assert_eq!(idp.current().await, idp.connection);
    let status = status_of(&idp.world, &idp.connection).await;
    assert_eq!(status["ready"], true);
    assert!(text(&status["warnings"][0]["message"]).contains("https://other.example/entity"), "{status}");

    let again = json!({"saml_metadata_url": idp.connection["saml_metadata_url"]});
    let imported = idp.world.patch(&path_of(&idp.connection), again).await.expect(200);
    assert_eq!(imported["saml_idp_entity_id"], "https://other.example/entity");
    assert!(warnings_of(&idp.world, &idp.connection).await.is_empty());
}

#[tokio::test]
async fn typed_settings_end_the_following() {
    let idp = Following::start().await;
    let typed = json!({"saml_idp_certificates": [OTHER_KEY.certificate_pem]});
    idp.world.patch(&path_of(&idp.connection), typed).await.expect(200);
    sweep_after(&idp.world, DAY).await;
    idp.assert_refuses(&IDP_KEY).await;
    assert_eq!(idp.fetches(), 0);
}

#[tokio::test]
async fn discovery_is_followed_daily_and_rubbish_or_another_issuer_is_not_taken() {
    let (world, idp) = (World::start().await, OidcIdp::start().await);
    register_client(&world, Value::Null).await;
    let connection = idp.connection(&world, &acme(&world).await, &["acme.example"], Value::Null).await;
    let login_page = async || {
        let visit = OidcVisit::start(&world, &Pending::begin(&world, ALICE).await.start_url).await;
        visit.url.split('?').next().unwrap().to_owned()
    };
    let moved = format!("{}/v2/authorize", idp.issuer);
    idp.script(|script| script.discovery["authorization_endpoint"] = moved.as_str().into());
    assert_ne!(login_page().await, moved);
    sweep_after(&world, DAY).await;
    assert_eq!(login_page().await, moved);

    let good = idp.script(|script| script.discovery.clone());
    let foreign = json!({"issuer": "https://other.example", "authorization_endpoint": format!("{}/v3", idp.issuer)});
    for document in [json!("rubbish"), support::world::merged(good.clone(), foreign)] {
        idp.script(|script| script.discovery = document);
        sweep_after(&world, DAY).await;
        assert_eq!(warnings_of(&world, &connection).await, ["metadata_refresh_failed"]);
        assert_eq!(login_page().await, moved);
    }
    idp.script(|script| script.discovery = good);
    sweep_after(&world, HOUR).await;
    assert!(warnings_of(&world, &connection).await.is_empty());
    idp.sign_in(&world, ALICE, json!({"email": ALICE, "email_verified": true})).await.expect(200);
}
