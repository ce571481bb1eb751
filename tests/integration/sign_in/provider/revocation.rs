//! What stops a code or an access token before its time.

use support::oidc_idp::OidcVisit;
use support::saml_idp::OTHER_KEY;
use support::world::{IDP_ENTITY_ID, IDP_KEY, MINUTE};

use super::*;

#[tokio::test]
async fn replacing_the_provider_stops_codes_and_tokens_for_good_and_a_rollover_does_not() {
    let (old, new) = (&IDP_KEY.certificate_pem, &OTHER_KEY.certificate_pem);
    for (change, stops) in [
        (json!({"saml_idp_entity_id": "https://new.example", "saml_idp_certificates": [new]}), true),
        (json!({"saml_idp_entity_id": "https://new.example"}), true),
        (json!({"saml_idp_certificates": [new]}), true),
        (json!({"saml_idp_certificates": [new, old], "saml_sso_url": "https://idp.example/moved"}), false),
    ] {
        let acme = Acme::saml(Value::Null).await;
        let (tokens, code) = (tokens_for_alice(&acme, Value::Null).await, code_for_alice(&acme, Value::Null).await);
        let (pending, landing) = acme.arrive(ALICE, &[]).await;
        acme.configure(change.clone()).await;
        assert_eq!(userinfo(&acme, &tokens).await.status == 401, stops, "{change}");

        acme.configure(json!({"saml_idp_entity_id": IDP_ENTITY_ID, "saml_idp_certificates": [old]})).await;
        let answers =
            [userinfo(&acme, &tokens).await, exchange(&acme, &code, Value::Null).await, pending.finish(&landing).await];
        assert_eq!(answers.map(|answer| answer.status), if stops { [401, 400, 422] } else { [200; 3] }, "{change}");
        userinfo(&acme, &tokens_for_alice(&acme, Value::Null).await).await.expect(200);
    }
}

#[tokio::test]
async fn another_oidc_client_stops_tokens_and_a_new_secret_does_not() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let departure = authorize(&acme, Value::Null).await;
    let landing = idp.reply(&OidcVisit::sent_by(&acme, &departure), json!({"email": ALICE})).await;
    let code = code_of(&browser(&acme, &departure).get(landing.header("location")).await);
    let tokens = exchange(&acme, &code, Value::Null).await.expect(200);
    for (change, status) in
        [(json!({"oidc_client_secret": "renewed"}), 200), (json!({"oidc_client_id": "another"}), 401)]
    {
        acme.configure(change).await;
        userinfo(&acme, &tokens).await.expect(status);
    }
}

#[tokio::test]
async fn a_codes_second_use_revokes_its_token_for_as_long_as_that_lives() {
    let (world, proxy) = support::World::behind_proxy().await;
    let acme = Acme::with(world, None, Value::Null).await;
    for wait in [121, 59 * MINUTE] {
        let code = code_for_alice(&acme, Value::Null).await;
        let tokens = exchange(&acme, &code, Value::Null).await.expect(200);
        acme.advance(wait).await;
        // DynamoDB may discard the code from its `ttl` on.
        let items = proxy.bypass("Scan", json!({"TableName": homerealm::local::TABLE})).await;
        let is_kept = |item: &&Value| {
            item["ttl"]["N"].as_str().is_some_and(|ttl| ttl.parse::<i64>().unwrap() > acme.now() / 1000)
        };
        let is_named = |item: &Value| item["pk"]["S"] == format!("round_trip#{}", &code[..64]);
        assert!(rows(&items["Items"]).iter().filter(is_kept).any(is_named));

        userinfo(&acme, &tokens).await.expect(200);
        assert_oauth_error(&exchange(&acme, &code, Value::Null).await, 400, "invalid_grant");
        assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");
    }
}

#[tokio::test]
async fn a_token_stops_when_its_user_leaves_or_its_identity_is_unlinked() {
    let acme = Acme::saml(Value::Null).await;
    let tokens = tokens_for_alice(&acme, Value::Null).await;
    let alice = acme.users().await.remove(0);
    for (address, is_verified) in [("alice@globex.example", true), ("alice@home.example", false)] {
        acme.set_address(&alice, address, is_verified).await;
        assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");
    }
    acme.set_address(&alice, ALICE, true).await;
    let tokens = tokens_for_alice(&acme, Value::Null).await;
    let identity = format!("/v1/users/{}/identities/{}", text(&alice["id"]), text(&alice["identities"][0]["id"]));
    acme.delete(&identity).await.expect(204);
    userinfo(&acme, &tokens_for_alice(&acme, Value::Null).await).await.expect(200);
    assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");
}

#[tokio::test]
async fn an_external_persons_token_does_not_grow_into_a_members() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    let sign_in = async |verdict: &str| {
        let sent = [("email", ALICE), ("email_verified", verdict)];
        let code = code_of(&come_back(&acme, &authorize(&acme, Value::Null).await, "emp-7", &sent).await);
        exchange(&acme, &code, Value::Null).await.expect(200)
    };
    let first = sign_in("false").await;
    assert_eq!(userinfo(&acme, &first).await.expect(200).get("org_id"), None);
    assert_eq!(userinfo(&acme, &sign_in("true").await).await.expect(200)["org_id"], acme.tenant.id);
    assert_oauth_error(&userinfo(&acme, &first).await, 401, "invalid_token");
}
