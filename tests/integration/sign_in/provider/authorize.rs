//! The authorization request, and the way back to the client.

use serde_json::{Value, json};
use support::oidc_idp::OidcVisit;
use support::saml_idp::SamlVisit;
use support::sso_flow::{REDIRECT_URL, code_of, error_of, passed, register_client};
use support::world::{MINUTE, merged};

use super::*;

#[tokio::test]
async fn an_unknown_client_or_redirect_uri_gets_a_page_and_no_redirect() {
    let acme = Acme::saml(Value::Null).await;
    register_client(&acme, json!({"redirect_uris": ["https://other.example/callback"]})).await;
    for changes in [
        json!({"client_id": null}),
        json!({"client_id": "nobody"}),
        json!({"redirect_uri": null}),
        json!({"redirect_uri": "https://other.example/callback"}),
        json!({"redirect_uri": format!("{REDIRECT_URL}/")}),
        json!({"redirect_uri": format!("{REDIRECT_URL}?next=x"), "response_type": "token"}),
    ] {
        assert_error_page(&authorize(&acme, changes).await);
    }
    let twice = authorize_url(&acme, Value::Null) + "&redirect_uri=https://evil.example";
    assert_error_page(&acme.anonymous().get(&twice).await);
}

#[tokio::test]
async fn every_other_fault_goes_back_to_the_client_with_its_state() {
    let acme = Acme::saml(Value::Null).await;
    let public = register_client(&acme, json!({"public": true})).await;
    for (error, changes) in [
        ("invalid_request", json!({"response_type": null})),
        ("unsupported_response_type", json!({"response_type": "token"})),
        ("unsupported_response_type", json!({"response_type": "code id_token"})),
        ("invalid_request", json!({"response_mode": "fragment"})),
        ("invalid_scope", json!({"scope": "email"})),
        ("invalid_scope", json!({"scope": null})),
        ("invalid_request", merged(pkce(), json!({"code_challenge_method": "plain"}))),
        ("invalid_request", merged(pkce(), json!({"code_challenge_method": null}))),
        ("invalid_request", merged(pkce(), json!({"code_challenge": "short"}))),
        ("invalid_request", merged(pkce(), json!({"code_challenge": null}))),
        ("invalid_request", json!({"client_id": public["id"]})),
        ("invalid_request", json!({"nonce": "n".repeat(4097)})),
        ("invalid_request", json!({"organization": "no-such"})),
        ("invalid_request", json!({"connection": "no-such"})),
        ("login_required", json!({"prompt": "none"})),
        ("request_not_supported", json!({"request": "a.b.c"})),
        ("request_uri_not_supported", json!({"request_uri": "urn:example:request"})),
    ] {
        let answer = authorize(&acme, changes.clone()).await;
        assert!(answer.header("location").starts_with(&format!("{REDIRECT_URL}?")), "{changes}");
        let got = [error_of(&answer), passed(&answer, "state"), passed(&answer, "iss")];
        assert_eq!(got, [error, "the state", &acme.url], "{changes}");
    }
    let twice = authorize_url(&acme, Value::Null) + "&scope=openid";
    assert_eq!(error_of(&acme.anonymous().get(&twice).await), "invalid_request");
}

#[tokio::test]
async fn a_sign_in_finishes_only_in_the_browser_that_began_it() {
    let acme = Acme::saml(Value::Null).await;
    let stranger = browser(&acme, &authorize(&acme, Value::Null).await);
    for other in [acme.anonymous(), stranger] {
        let departure = authorize(&acme, Value::Null).await;
        let cookie = departure.header("set-cookie");
        assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite=Lax"), "{cookie}");
        let landing = SamlVisit::sent_by(&acme, &departure).reply_as(ALICE).await;
        assert!(landing.header("location").starts_with(&format!("{}/oauth/continue?", acme.url)));
        assert_error_page(&other.get(landing.header("location")).await);
        // Whoever began it may have lured Alice to the identity provider, and got this URL from her.
        assert_error_page(&browser(&acme, &departure).get(landing.header("location")).await);
    }
    assert!(acme.users().await.is_empty());
}

#[tokio::test]
async fn two_tabs_both_finish_once_and_within_two_minutes() {
    let acme = Acme::saml(Value::Null).await;
    let first = authorize(&acme, Value::Null).await;
    let second = browser(&acme, &first).get(&authorize_url(&acme, Value::Null)).await;
    let tabs = browser(&acme, &second);
    for departure in [&first, &second] {
        let landing = SamlVisit::sent_by(&acme, departure).reply_as(ALICE).await;
        code_of(&tabs.get(landing.header("location")).await);
        assert_error_page(&tabs.get(landing.header("location")).await);
    }
    let third = tabs.get(&authorize_url(&acme, Value::Null)).await;
    let landing = SamlVisit::sent_by(&acme, &third).reply_as(ALICE).await;
    acme.advance(2 * MINUTE).await;
    assert_error_page(&tabs.get(landing.header("location")).await);
}

#[tokio::test]
async fn no_code_or_token_serves_in_anothers_place() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, api_landing) = acme.arrive(ALICE, &[]).await;
    let departure = authorize(&acme, Value::Null).await;
    let halfway = code_of(&SamlVisit::sent_by(&acme, &departure).reply_as(ALICE).await);
    assert_error_page(
        &browser(&acme, &departure).get(&format!("/oauth/continue?code={}", code_of(&api_landing))).await,
    );
    pending.answer(&halfway).await.refused(422, "form_code_incorrect");
    let tokens = tokens_for_alice(&acme, Value::Null).await;
    for code in [halfway, code_of(&api_landing), text(&tokens["access_token"])] {
        assert_oauth_error(&exchange(&acme, &code, Value::Null).await, 400, "invalid_grant");
    }
    for token in [json!(code_for_alice(&acme, Value::Null).await), tokens["id_token"].clone()] {
        assert_oauth_error(&userinfo(&acme, &json!({"access_token": token})).await, 401, "invalid_token");
    }
    acme.with_key(&text(&tokens["access_token"])).get("/v1/users").await.refused(401, "authentication_invalid");
}

#[tokio::test]
async fn a_refused_sign_in_is_access_denied_with_our_reason() {
    let acme = Acme::saml(json!({"account_linking": "never"})).await;
    acme.sign_up(ALICE).await;
    let at_the_acs =
        SamlVisit::sent_by(&acme, &authorize(&acme, Value::Null).await).reply_as("bob@globex.example").await;
    let at_the_end = come_back(&acme, &authorize(&acme, Value::Null).await, ALICE, &[]).await;
    for (answer, reason) in [(at_the_acs, "email_domain_not_verified"), (at_the_end, "account_link_required")] {
        assert_eq!([error_of(&answer), passed(&answer, "state")], ["access_denied", "the state"]);
        assert!(passed(&answer, "error_description").ends_with(&format!("({reason})")));
    }
}

#[tokio::test]
async fn a_request_like_cognitos_works_through_an_oidc_identity_provider() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let state = "H4sI+/=&.".repeat(300);
    let departure = authorize(&acme, json!({"state": state, "scope": "phone openid email", "prompt": "login"})).await;
    let landing = idp.reply(&OidcVisit::sent_by(&acme, &departure), json!({"email": ALICE})).await;
    let back = browser(&acme, &departure).get(landing.header("location")).await;
    assert_eq!(passed(&back, "state"), state);
    let tokens = exchange(&acme, &code_of(&back), Value::Null).await.expect(200);
    assert_eq!(tokens["scope"], "openid email");
    assert_eq!(userinfo(&acme, &tokens).await.expect(200)["email"], ALICE);
}

#[tokio::test]
async fn asking_for_a_fresh_sign_in_reaches_the_identity_provider() {
    use base64::prelude::{BASE64_STANDARD, Engine};

    let (saml, (oidc, _idp)) = (Acme::saml(json!({"saml_sso_binding": "post"})).await, Acme::oidc(Value::Null).await);
    for (changes, is_forced) in
        [(Value::Null, false), (json!({"prompt": "login"}), true), (json!({"max_age": "60"}), true)]
    {
        let (_, request) = support::sso_flow::hidden_fields(&authorize(&saml, changes.clone()).await.text).remove(0);
        let xml = String::from_utf8(BASE64_STANDARD.decode(request).unwrap()).unwrap();
        assert_eq!(xml.contains(r#" ForceAuthn="true""#), is_forced, "{xml}");
        let max_age = support::sso_flow::parameter(authorize(&oidc, changes).await.header("location"), "max_age");
        assert_eq!(max_age.as_deref(), is_forced.then_some("0"));
    }
}
