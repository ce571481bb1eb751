//! Discovery, the token endpoint and UserInfo.

use base64::prelude::BASE64_STANDARD;
use futures_util::future::join_all;
use support::checks::assert_fields;
use support::sso_flow::register_client;
use support::world::{HOUR, MINUTE};

use super::*;

#[tokio::test]
async fn discovery_names_the_configured_url_whatever_the_host_header() {
    let acme = Acme::saml(Value::Null).await;
    let document = acme.anonymous().with_header("host", "evil.example").get("/.well-known/openid-configuration").await;
    let at = |path| format!("{}/oauth/{path}", acme.url);
    assert_fields(
        &document.expect(200),
        json!({
            "issuer": acme.url, "authorization_endpoint": at("authorize"), "token_endpoint": at("token"),
            "userinfo_endpoint": at("userinfo"), "jwks_uri": at("jwks"), "response_types_supported": ["code"],
            "subject_types_supported": ["public"], "id_token_signing_alg_values_supported": ["RS256"],
            "code_challenge_methods_supported": ["S256"],
        }),
    );
}

#[tokio::test]
async fn each_bad_token_request_has_its_error_and_leaves_the_code_unspent() {
    let acme = Acme::saml(Value::Null).await;
    let (second_uri, other) = ("https://app.example/second", register_client(&acme, Value::Null).await);
    let client = format!("/v1/clients/{}", text(&acme.client["id"]));
    acme.patch(&client, json!({"redirect_uris": [REDIRECT_URL, second_uri]})).await.expect(200);
    let (code, good) = (code_for_alice(&acme, pkce()).await, json!({"code_verifier": VERIFIER}));
    for (status, error, changes) in [
        (401, "invalid_client", json!({"client_secret": other["client_secret"]})),
        (401, "invalid_client", json!({"client_secret": null})),
        (401, "invalid_client", json!({"client_secret": ""})),
        (401, "invalid_client", json!({"client_id": null})),
        (400, "invalid_request", json!({"grant_type": null})),
        (400, "invalid_request", json!({"code": null})),
        (400, "unsupported_grant_type", json!({"grant_type": "client_credentials"})),
        (400, "invalid_grant", json!({"code": "made-up"})),
        (400, "invalid_grant", json!({"client_id": other["id"], "client_secret": other["client_secret"]})),
        (400, "invalid_grant", json!({"redirect_uri": second_uri})),
        (400, "invalid_grant", json!({"redirect_uri": null})),
        (400, "invalid_grant", json!({"code_verifier": null})),
        (400, "invalid_grant", json!({"code_verifier": pkce()["code_challenge"]})),
    ] {
        assert_oauth_error(&exchange(&acme, &code, merged(good.clone(), changes)).await, status, error);
    }
    let twice = [token_form(&acme, &code, good.clone()), pairs(json!({"code": "another"}))].concat();
    assert_oauth_error(&post_form(&acme.anonymous(), "/oauth/token", &twice).await, 400, "invalid_request");
    assert_oauth_error(&acme.anonymous().get("/oauth/token").await, 405, "invalid_request");

    let answer = exchange(&acme, &code, good).await;
    assert_eq!([answer.header("cache-control"), answer.header("pragma")], ["no-store", "no-cache"]);
    assert_fields(&answer.expect(200), json!({"token_type": "Bearer", "expires_in": 3600}));
}

#[tokio::test]
async fn basic_authentication_is_form_decoded_and_stands_alone() {
    let acme = Acme::saml(Value::Null).await;
    let (id, secret) = (text(&acme.client["id"]), text(&acme.client["client_secret"]));
    let code = code_for_alice(&acme, Value::Null).await;
    let send = async |credentials: String, changes: Value| {
        let api =
            acme.anonymous().with_header("authorization", &format!("Basic {}", BASE64_STANDARD.encode(credentials)));
        post_form(&api, "/oauth/token", &token_form(&acme, &code, changes)).await
    };
    let header_only = json!({"client_id": null, "client_secret": null});
    for wrong in [format!("{id}:wrong"), format!("{id}:"), id.clone()] {
        let answer = send(wrong, header_only.clone()).await;
        assert_oauth_error(&answer, 401, "invalid_client");
        assert!(answer.header("www-authenticate").starts_with("Basic"));
    }
    for mixed in [Value::Null, json!({"client_id": "another", "client_secret": null})] {
        assert_oauth_error(&send(format!("{id}:{secret}"), mixed).await, 400, "invalid_request");
    }
    send(format!("{id}:{secret}").replace('_', "%5F"), header_only).await.expect(200);
}

#[tokio::test]
async fn an_empty_parameter_counts_as_absent() {
    let acme = Acme::saml(Value::Null).await;
    let credentials = format!("{}:{}", text(&acme.client["id"]), text(&acme.client["client_secret"]));
    let api = acme.anonymous().with_header("authorization", &format!("Basic {}", BASE64_STANDARD.encode(credentials)));
    let code = code_for_alice(&acme, Value::Null).await;
    let send = async |changes: Value| {
        let empty = json!({"client_id": "", "client_secret": "", "code_verifier": ""});
        post_form(&api, "/oauth/token", &token_form(&acme, &code, merged(empty, changes))).await
    };
    for missing in ["grant_type", "code"] {
        assert_oauth_error(&send(json!({missing: ""})).await, 400, "invalid_request");
    }
    send(Value::Null).await.expect(200);
}

#[tokio::test]
async fn a_public_client_has_only_its_verifier_and_a_stripped_challenge_shows() {
    let mut acme = Acme::saml(Value::Null).await;
    let verifier = json!({"code_verifier": VERIFIER});
    let without_challenge = code_for_alice(&acme, Value::Null).await;
    assert_oauth_error(&exchange(&acme, &without_challenge, verifier.clone()).await, 400, "invalid_grant");

    acme.client = register_client(&acme, json!({"public": true})).await;
    assert_eq!(acme.client.get("client_secret"), None);
    let code = code_for_alice(&acme, pkce()).await;
    assert_oauth_error(&exchange(&acme, &code, Value::Null).await, 400, "invalid_grant");
    exchange(&acme, &code, verifier).await.expect(200);
}

#[tokio::test]
async fn a_code_works_once_and_its_second_use_revokes_the_access_token() {
    let acme = Acme::saml(Value::Null).await;
    let code = code_for_alice(&acme, Value::Null).await;
    let tokens = exchange(&acme, &code, Value::Null).await.expect(200);
    userinfo(&acme, &tokens).await.expect(200);
    assert_oauth_error(&exchange(&acme, &code, Value::Null).await, 400, "invalid_grant");
    assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");

    let code = code_for_alice(&acme, Value::Null).await;
    let answers = join_all((0..6).map(|_| exchange(&acme, &code, Value::Null))).await;
    assert_eq!(answers.iter().filter(|answer| answer.status == 200).count(), 1);
}

#[tokio::test]
async fn a_code_lives_two_minutes_and_an_access_token_an_hour() {
    let acme = Acme::saml(Value::Null).await;
    let (tokens, code) = (tokens_for_alice(&acme, Value::Null).await, code_for_alice(&acme, Value::Null).await);
    acme.advance(2 * MINUTE).await;
    assert_oauth_error(&exchange(&acme, &code, Value::Null).await, 400, "invalid_grant");
    let posted = pairs(json!({"access_token": tokens["access_token"]}));
    let claims = post_form(&acme.anonymous(), "/oauth/userinfo", &posted).await.expect(200);
    assert_eq!(userinfo(&acme, &tokens).await.expect(200), claims);

    acme.advance(HOUR - 2 * MINUTE).await;
    for answer in [userinfo(&acme, &tokens).await, acme.anonymous().get("/oauth/userinfo").await] {
        assert_oauth_error(&answer, 401, "invalid_token");
        assert!(answer.header("www-authenticate").starts_with("Bearer"));
    }
}

#[tokio::test]
async fn codes_and_access_tokens_stop_when_the_sign_in_would_be_refused() {
    for change in ["connection", "domain", "user", "client"] {
        let acme = Acme::saml(Value::Null).await;
        let (tokens, code) = (tokens_for_alice(&acme, Value::Null).await, code_for_alice(&acme, Value::Null).await);
        let gone = match change {
            "connection" => crate::sign_in::sso::path(&acme.connection),
            "domain" => acme.tenant.domain.clone(),
            "user" => format!("/v1/users/{}", text(&acme.users().await[0]["id"])),
            _ => format!("/v1/clients/{}", text(&acme.client["id"])),
        };
        acme.delete(&gone).await.expect(204);
        assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");
        let (status, error) = if change == "client" { (401, "invalid_client") } else { (400, "invalid_grant") };
        assert_oauth_error(&exchange(&acme, &code, Value::Null).await, status, error);
    }
}

#[tokio::test]
async fn a_page_that_posts_twice_gets_one_code_whichever_reply_the_browser_follows() {
    let acme = Acme::saml(Value::Null).await;
    let departure = authorize(&acme, Value::Null).await;
    let (browser, visit) = (browser(&acme, &departure), SamlVisit::sent_by(&acme, &departure));
    let xml = visit.response(ALICE, |_| ());
    let onward = visit.post(&xml).await.header("location").to_owned();
    let code = code_of(&browser.get(&onward).await);
    assert_error_page(&browser.get(&onward).await);

    assert_eq!(visit.post(&xml).await.header("location"), onward);
    assert_error_page(&super::browser(&acme, &authorize(&acme, Value::Null).await).get(&onward).await);
    assert_eq!(code_of(&browser.get(&onward).await), code);
    exchange(&acme, &code, Value::Null).await.expect(200);
    assert_error_page(&browser.get(&onward).await);
}
