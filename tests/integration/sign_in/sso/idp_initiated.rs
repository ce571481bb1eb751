//! Sign-ins from the identity provider's own tile.

use homerealm_federation::saml::idp::Signed;
use serde_json::{Value, json};
use support::id;
use support::saml_idp::SamlVisit;
use support::sso_flow::register_client;
use support::world::merged;
use url::Url;

use super::{ALICE, Acme, path};

/// Returns the setting.
async fn enable(acme: &Acme) -> Value {
    let client = register_client(acme, json!({"initiate_login_uri": "https://app.example/login?from=tile"})).await;
    let setting = json!({
        "enabled": true, "client_id": client["id"], "client_protocol": "oauth2", "client_authorizequery": "scope=openid+email",
    });
    assert_eq!(acme.configure(json!({"idp_initiated": setting})).await["idp_initiated"], setting);
    setting
}

#[tokio::test]
async fn once_enabled_it_sends_the_browser_to_the_app_and_signs_nobody_in() {
    let acme = Acme::saml(Value::Null).await;
    let mut tile = SamlVisit::unsolicited(&acme, &acme.connection);
    tile.relay_state = Some("https://evil.example/".into());
    let xml = tile.response(ALICE, |_| ());
    acme.turned_away(&tile.post(&xml).await, "idp_initiated_disabled").await;

    enable(&acme).await;
    let query = [
        ("iss", acme.url.as_str()),
        ("login_hint", ALICE),
        ("connection", &id(&acme.connection)),
        ("scope", "openid email"),
    ];
    let expected = Url::parse_with_params("https://app.example/login?from=tile", query).unwrap();
    // The tile's page may post twice.
    for _ in 0..2 {
        assert_eq!(tile.post(&xml).await.header("location"), expected.as_str());
    }
    acme.advance(11).await;
    acme.turned_away(&tile.post(&xml).await, "assertion_replayed").await;
    assert!(acme.users().await.is_empty());
}

#[tokio::test]
async fn an_unsolicited_response_is_held_to_every_other_rule() {
    let acme = Acme::saml(Value::Null).await;
    enable(&acme).await;
    let tile = SamlVisit::unsolicited(&acme, &acme.connection);
    let unsigned = tile.response(ALICE, |options| options.signed = Signed::Nothing);
    acme.turned_away(&tile.post(&unsigned).await, "signature_invalid").await;
    let solicited = tile.response(ALICE, |options| options.in_response_to = Some("_unknown".into()));
    acme.turned_away(&tile.post(&solicited).await, "request_mismatch").await;
    acme.turned_away(&tile.reply_as("bob@globex.example").await, "email_domain_not_verified").await;
    acme.configure(json!({"enabled_clients": [acme.client["id"]]})).await;
    acme.turned_away(&tile.reply_as(ALICE).await, "idp_initiated_disabled").await;
    acme.configure(json!({"enabled_clients": [], "enabled": false})).await;
    acme.turned_away(&tile.reply_as(ALICE).await, "connection_disabled").await;
}

#[tokio::test]
async fn the_setting_cannot_name_another_protocol_or_steer_the_browser() {
    let acme = Acme::saml(Value::Null).await;
    let setting = enable(&acme).await;
    let refuse = async |name: &str, value: Value| {
        let fields = json!({"idp_initiated": merged(setting.clone(), json!({name: value}))});
        acme.patch(&path(&acme.connection), fields).await.invalid(&format!("idp_initiated.{name}"))
    };
    assert!(refuse("client_protocol", json!("samlp")).await.contains("samlp"));
    refuse("client_id", acme.client["id"].clone()).await;
    refuse("client_id", Value::Null).await;
    for query in [
        "iss=x",
        "a=1&Login_Hint=x",
        "%63onnection=x",
        "redirect_uri=x",
        "target_link_uri=x",
        "returnTo=x",
        "to=//evil.example",
    ] {
        refuse("client_authorizequery", json!(query)).await;
    }
}
