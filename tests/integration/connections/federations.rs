//! Metadata that describes several identity providers.

use std::sync::{Arc, Mutex};

use axum::Router;
use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm_federation::saml::{Binding, KeyPair, idp};
use serde_json::{Value, json};
use support::assistant::Ticket;
use support::checks::{column, rows};
use support::saml_idp::{OTHER_KEY, SamlVisit};
use support::sso_flow::{Pending, error_of, register_client};
use support::world::{DAY, IDP_ENTITY_ID, IDP_KEY};
use support::{World, text};

use super::{create, path};

const ALICE: &str = "alice@acme.example";
const NEIGHBOUR: &str = "https://neighbour.example/<idp>";

fn federation(members: &[(&str, &KeyPair)]) -> String {
    let entity = |(entity_id, key): &(&str, &KeyPair)| {
        let file = idp::metadata(entity_id, "https://idp.example/sso", key, &[Binding::Redirect], false);
        file.split_once("?>").unwrap().1.to_owned()
    };
    let entities: String = members.iter().map(entity).collect();
    format!(r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">{entities}</EntitiesDescriptor>"#)
}

fn both() -> String {
    federation(&[(NEIGHBOUR, &OTHER_KEY), (IDP_ENTITY_ID, &IDP_KEY)])
}

#[tokio::test]
async fn the_entity_id_says_which_provider_is_taken() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    for (field, value) in [
        ("saml_metadata_xml", both()),
        ("saml_metadata_base64", BASE64_STANDARD.encode(both())),
        ("saml_metadata_url", support::serve(Router::new().fallback(async || both())).await),
    ] {
        for named in [Value::Null, json!("urn:nobody")] {
            let answer = create(&world, &acme, "saml", json!({field: value, "saml_idp_entity_id": named})).await;
            let error = answer.refused(422, "saml_metadata_invalid");
            assert_eq!(error["meta"]["entity_ids"], json!([NEIGHBOUR, IDP_ENTITY_ID]));
            assert!(text(&error["message"]).contains("saml_idp_entity_id"));
        }
        let fields = json!({field: value, "saml_idp_entity_id": IDP_ENTITY_ID});
        let connection = create(&world, &acme, "saml", fields).await.expect(201);
        assert_eq!(column(rows(&connection["saml_idp_certificates"]), "pem"), [IDP_KEY.certificate_pem.as_str()]);
        assert_eq!(world.patch(&path(&connection), json!({field: value})).await.expect(200), connection);
    }
    for file in
        [federation(&[(NEIGHBOUR, &IDP_KEY)]), federation(&[(IDP_ENTITY_ID, &IDP_KEY), (IDP_ENTITY_ID, &OTHER_KEY)])]
    {
        let fields = json!({"saml_metadata_xml": file, "saml_idp_entity_id": IDP_ENTITY_ID});
        create(&world, &acme, "saml", fields).await.refused(422, "saml_metadata_invalid");
    }
}

#[tokio::test]
async fn both_refreshes_follow_the_chosen_provider_and_no_other() {
    let (world, served) = (World::start().await, Arc::new(Mutex::new(both())));
    let file = served.clone();
    let url = support::serve(Router::new().fallback(async move || file.lock().unwrap().clone())).await;
    register_client(&world, Value::Null).await;
    let acme = world.organization("Acme").await;
    world.verified_domain(&acme, "acme.example", Value::Null).await;
    let fields = json!({"saml_metadata_url": url, "saml_idp_entity_id": IDP_ENTITY_ID, "domains": ["acme.example"]});
    let path = path(&create(&world, &acme, "saml", fields).await.expect(201));
    let arrive = async |key: &KeyPair| {
        let pending = Pending::begin(&world, ALICE).await;
        let visit = SamlVisit::start(&world, &pending.start_url).await;
        (pending, visit.post(&idp::response(&visit.options(ALICE), key).unwrap()).await)
    };
    let next_day = async |file: String| {
        *served.lock().unwrap() = file;
        world.advance(DAY).await;
        world.sweep().await;
        let warnings = column(rows(&world.get(&format!("{path}/status")).await.expect(200)["warnings"]), "code");
        (warnings, text(&world.get(&path).await.expect(200)["saml_idp_certificates"][0]["pem"]))
    };

    *served.lock().unwrap() = federation(&[(NEIGHBOUR, &IDP_KEY), (IDP_ENTITY_ID, &OTHER_KEY)]);
    let (pending, landing) = arrive(&OTHER_KEY).await;
    pending.finish(&landing).await.expect(200);
    assert_eq!(next_day(both()).await, (vec![], IDP_KEY.certificate_pem.clone()));
    assert_eq!(error_of(&arrive(&OTHER_KEY).await.1), "signature_invalid");
    let failed = vec!["metadata_refresh_failed".to_owned()];
    assert_eq!(next_day(federation(&[(NEIGHBOUR, &OTHER_KEY)])).await, (failed, IDP_KEY.certificate_pem.clone()));
}

#[tokio::test]
async fn the_assistant_asks_which_for_a_url_and_for_a_file() {
    let world = World::start().await;
    let url = support::serve(Router::new().fallback(async || both())).await;
    let mut admin = Ticket::new(&world, json!({})).await.start().await;
    admin.choose("samlp").await.go("connect").await.submit(&[("method", "url"), ("saml_metadata_url", &url)]).await;
    assert!(admin.error_beside("chosen_entity_id").contains("Choose") && !admin.html.contains("<idp>"));
    assert_eq!(admin.values("chosen_entity_id"), [NEIGHBOUR, IDP_ENTITY_ID]);
    admin.submit(&[]).await.shows(422, "Which identity provider");
    admin.submit(&[("chosen_entity_id", NEIGHBOUR)]).await.is_at("attributes").go("connect").await;
    assert_eq!(admin.values("saml_idp_entity_id"), [NEIGHBOUR]);
    assert_eq!(admin.values("saml_metadata_url"), [url]);

    admin
        .upload(&[("method", "file")], "saml_metadata_base64", both().as_bytes())
        .await
        .shows(422, "We have your file");
    admin.submit(&[("chosen_entity_id", IDP_ENTITY_ID)]).await.is_at("attributes").go("connect").await;
    assert_eq!(admin.values("saml_idp_entity_id"), [IDP_ENTITY_ID]);
    assert_eq!(admin.values("saml_idp_certificates"), [IDP_KEY.certificate_pem.trim()]);
}
