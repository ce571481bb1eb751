//! What a reader of the table would learn.

use base64::prelude::BASE64_STANDARD;
use homerealm::local::TABLE;
use homerealm_core::Aws;
use support::oidc_idp::{CLIENT_SECRET, OidcVisit};

use super::*;

/// The other half says which item to read.
fn secret_half(bearer: &str) -> String {
    assert_eq!(bearer.len(), 128);
    bearer[64..].to_owned()
}

/// Every item, as text.
async fn scan(acme: &Acme) -> String {
    let dynamodb = Aws::from_variables(&acme.stack.function_env).unwrap().dynamodb();
    let items = dynamodb.scan().table_name(TABLE).into_paginator().items().send().try_collect().await;
    format!("{:?}", items.unwrap())
}

#[tokio::test]
async fn the_table_holds_no_secret_key_code_or_token_in_the_clear() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let saml = acme.world.connection(&acme.tenant.id, &[], Value::Null).await;
    assert_eq!(acme.get(&text(&saml["saml_sp_metadata_url"])).await.status, 200);
    let departure = authorize(&acme, Value::Null).await;
    let visit = OidcVisit::sent_by(&acme, &departure);
    let landing = idp.reply(&visit, json!({"email": ALICE})).await;
    let halfway = scan(&acme).await;
    let code = code_of(&browser(&acme, &departure).get(landing.header("location")).await);
    let tokens = exchange(&acme, &code, Value::Null).await.expect(200);

    let table = halfway + &scan(&acme).await;
    for stored in [ALICE, "asserted", "pkce_verifier", "access_token", "service_provider_key", "signing_keys"] {
        assert!(table.contains(stored), "{stored}");
    }
    // How every RSA key in PKCS#8 goes on after its length, in base64 and as a list of bytes.
    let key_marks = ["IBADANBgkqhkiG9w0BAQEFAASC", "2, 1, 0, 48, 13, 6, 9, 42, 134, 72, 134", "PRIVATE KEY"];
    let secrets = [
        CLIENT_SECRET.to_owned(),
        BASE64_STANDARD.encode(CLIENT_SECRET),
        BASE64_STANDARD.encode("-----BEGIN PRIVATE"),
        text(&acme.client["client_secret"]),
        departure.header("set-cookie").split(['=', ';']).nth(1).unwrap().to_owned(),
        visit.state,
        secret_half(&code_of(&landing)),
        secret_half(&code),
        secret_half(&text(&tokens["access_token"])),
        text(&tokens["id_token"]),
    ];
    for secret in secrets.iter().map(String::as_str).chain(key_marks) {
        assert!(!table.contains(secret), "{secret}");
    }
}
