//! Output of real identity providers through the API, read in place from `../shared/idp-files`.
//!
//! The hosts that the files name are real, so nothing here starts a sign-in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use support::checks::{assert_fields, rows};
use support::text;

use super::{Acme, path};

/// Each indexed file whose name begins with `prefix`, and the values that the index gives for it.
fn files(prefix: &str) -> Vec<(PathBuf, Value)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/idp-files");
    let Ok(index) = fs::read(root.join("index.json")) else {
        eprintln!("skipped: ../shared/idp-files is absent");
        return Vec::new();
    };
    let index: BTreeMap<String, Value> = serde_json::from_slice(&index).unwrap();
    let named = index.into_iter().filter(|(name, _)| name.contains(&format!("/{prefix}")));
    let files: Vec<_> = named.map(|(name, mut entry)| (root.join(name), entry["expected"].take())).collect();
    assert!(!files.is_empty());
    files
}

fn upload(file: &Path) -> Value {
    json!({"saml_metadata_base64": BASE64_STANDARD.encode(fs::read(file).unwrap())})
}

#[tokio::test]
async fn each_metadata_file_imports_as_a_file_and_as_text() {
    let acme = Acme::saml(Value::Null).await;
    for (file, expected) in files("metadata") {
        for fields in [upload(&file), json!({"saml_metadata_xml": fs::read_to_string(&file).unwrap()})] {
            let answer = acme.patch(&path(&acme.connection), fields).await;
            if text(&expected["entity_id"]).contains("{tenantid}") {
                assert!(text(&answer.refused(422, "saml_metadata_invalid")["message"]).contains("tenant's own"));
                continue;
            }
            let connection = answer.expect(200);
            let (binding, url) = match expected["sso"].get("HTTP-Redirect") {
                Some(url) => ("redirect", url),
                None => ("post", &expected["sso"]["HTTP-POST"]),
            };
            assert_fields(&connection, json!({"saml_sso_url": url, "saml_sso_binding": binding, "status": "active"}));
            assert_eq!(connection["saml_idp_entity_id"], expected["entity_id"]);
            assert_eq!(rows(&connection["saml_idp_certificates"]).len(), expected["signing_certificates"], "{file:?}");
        }
    }
}

#[tokio::test]
async fn each_response_checks_out_at_its_time_for_its_audience_only() {
    let acme = Acme::saml(Value::Null).await;
    for (file, expected) in files("response") {
        acme.configure(match fs::read_to_string(file.with_file_name("idp-cert.pem")) {
            Ok(pem) => json!({"saml_idp_entity_id": expected["issuer"], "saml_idp_certificates": [pem]}),
            Err(_) => upload(&file.with_file_name("metadata.xml")),
        })
        .await;
        let check = async |without: &str| {
            let mut body = json!({
                "saml_response": fs::read_to_string(&file).unwrap(),
                "at": expected["valid_at_ms"], "audience": expected["audience"], "recipient": expected["recipient"],
            });
            body.as_object_mut().unwrap().remove(without);
            acme.post(&format!("{}/check-response", path(&acme.connection)), body).await.expect(200)
        };
        acme.configure(json!({"allow_sha1": false})).await;
        if expected["sha1"] == true {
            let error = check("").await["error"].take();
            assert_eq!(error["code"], "sha1_not_allowed", "{file:?}");
            assert!(text(&error["message"]).contains("allow_sha1"));
            acme.configure(json!({"allow_sha1": true})).await;
        }
        let checked = check("").await;
        assert!(checked["profile"]["subject"].is_string(), "{file:?}: {checked}");
        if file.to_string_lossy().contains("pingone") {
            assert_eq!((&checked["ok"], &checked["error"]["code"]), (&json!(false), &json!("email_missing")));
        } else {
            assert_eq!(checked["ok"], true, "{file:?}: {checked}");
            assert!(text(&checked["profile"]["email_address"]).contains('@'));
        }
        for (without, code) in
            [("at", "assertion_expired"), ("audience", "audience_mismatch"), ("recipient", "recipient_mismatch")]
        {
            assert_eq!(check(without).await["error"]["code"], code, "{file:?}");
        }
    }
}
