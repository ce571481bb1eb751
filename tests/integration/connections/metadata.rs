//! Importing an identity provider's metadata.

use std::sync::{Arc, Mutex};

use axum::Router;
use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm_federation::saml::Binding;
use homerealm_federation::saml::idp;
use serde_json::{Value, json};
use support::checks::{assert_fields, column, rows};
use support::saml_idp::{OTHER_KEY, metadata};
use support::text;
use support::world::{DAY, IDP_ENTITY_ID};

use crate::sign_in::sso::{ALICE, Acme, path};

#[tokio::test]
async fn text_a_file_in_any_encoding_and_a_url_give_the_same_connection() {
    let acme = Acme::saml(Value::Null).await;
    let utf16 = format!("\u{feff}{}", metadata().replace("UTF-8", "UTF-16"));
    let utf16: Vec<u8> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for fields in [
        json!({"saml_metadata_xml": format!("\n\n  {}", metadata())}),
        json!({"saml_metadata_base64": BASE64_STANDARD.encode(format!("\u{feff}{}", metadata()))}),
        json!({"saml_metadata_base64": BASE64_STANDARD.encode(utf16)}),
        json!({"saml_metadata_url": support::serve(Router::new().fallback(async || metadata())).await}),
    ] {
        let blank = json!({"saml_idp_entity_id": null, "saml_sso_url": null, "saml_idp_certificates": null});
        assert_eq!(acme.configure(blank).await["status"], "draft");
        let imported = acme.configure(fields).await;
        for name in ["status", "saml_idp_entity_id", "saml_sso_url", "saml_idp_certificates"] {
            assert_eq!(imported[name], acme.connection[name], "{name}");
        }
        acme.sign_in(ALICE, &[]).await.expect(200);
    }
}

#[tokio::test]
async fn unusable_metadata_is_refused_with_its_cause_and_changes_nothing() {
    let acme = Acme::saml(Value::Null).await;
    let ours = acme.get(&text(&acme.connection["saml_sp_metadata_url"])).await.text;
    for (field, value, cause) in [
        ("saml_metadata_xml", ours, "service provider"),
        ("saml_metadata_xml", metadata().replace("<md:Entity", "<!DOCTYPE x><md:Entity"), "DTD"),
        ("saml_metadata_xml", metadata().replace("https://idp.example/sso", "javascript:alert(1)"), "https://"),
        ("saml_metadata_base64", metadata(), "not base64"),
        ("saml_metadata_url", support::serve(Router::new()).await, "404"),
    ] {
        let answer = acme.patch(&path(&acme.connection), json!({"name": "New", field: value})).await;
        let error = answer.refused(422, "saml_metadata_invalid");
        assert_eq!(error["meta"]["param"], field);
        assert!(text(&error["message"]).contains(cause), "{error}");
    }
    let mixed = json!({"saml_metadata_xml": metadata(), "saml_sso_url": "https://idp.example/other"});
    acme.patch(&path(&acme.connection), mixed).await.invalid("saml_sso_url");
    assert_eq!(acme.get(&path(&acme.connection)).await.expect(200), acme.connection);
}

#[tokio::test]
async fn a_metadata_url_is_followed_daily_and_a_failure_keeps_what_worked() {
    let acme = Acme::saml(Value::Null).await;
    let served = Arc::new(Mutex::new(metadata()));
    let file = served.clone();
    let url = support::serve(Router::new().fallback(async move || file.lock().unwrap().clone())).await;
    acme.configure(json!({"saml_metadata_url": url})).await;
    let next_day = async |file: String| {
        *served.lock().unwrap() = file;
        acme.advance(DAY + 1).await;
        acme.sweep().await;
        let status = acme.get(&format!("{}/status", path(&acme.connection))).await.expect(200);
        column(rows(&status["warnings"]), "code")
    };
    let rekeyed = |entity_id| idp::metadata(entity_id, "https://idp.example/new", &OTHER_KEY, &[Binding::Post], false);
    for unusable in ["<html>".to_owned(), rekeyed("https://someone-else.example")] {
        assert_eq!(next_day(unusable).await, ["metadata_refresh_failed"]);
        acme.sign_in(ALICE, &[]).await.expect(200);
    }
    assert!(next_day(rekeyed(IDP_ENTITY_ID)).await.is_empty());
    let refreshed = acme.get(&path(&acme.connection)).await.expect(200);
    assert_fields(&refreshed, json!({"saml_sso_url": "https://idp.example/new", "saml_sso_binding": "post"}));
    acme.arrive(ALICE, &[]).await;
    acme.failed("signature_invalid").await;
}
