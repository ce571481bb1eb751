//! Sign-ins through an OpenID Connect identity provider.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::oidc_idp::{CLIENT_ID, KEY, OTHER_KEY, OidcIdp, OidcVisit};
use support::sso_flow::{Pending, error_of, parameter, passed};
use support::world::merged;
use support::{Answer, text};

use super::{ALICE, Acme, path};

fn alice() -> Value {
    json!({"email": ALICE, "given_name": "Alice"})
}

async fn visit(acme: &Acme) -> OidcVisit {
    OidcVisit::start(acme, &acme.begin().await.start_url).await
}

async fn arrive(acme: &Acme, idp: &OidcIdp, claims: Value) -> Answer {
    idp.reply(&visit(acme).await, claims).await
}

#[tokio::test]
async fn the_code_flow_has_pkce_state_and_nonce_and_survives_a_reload() {
    let (acme, idp) = Acme::oidc(json!({"oidc_scopes": ["openid", "email", "groups"]})).await;
    let pending = Pending::begin(&acme, "alice+tag@acme.example").await;
    let first = OidcVisit::start(&acme, &pending.start_url).await;
    assert_eq!(OidcVisit::start(&acme, &pending.start_url).await.url, first.url);
    assert!(first.url.starts_with(&format!("{}/authorize?", idp.issuer)));
    assert_eq!(first.redirect_uri, acme.connection["oidc_redirect_uri"]);
    for (name, value) in [
        ("client_id", CLIENT_ID),
        ("scope", "openid email groups"),
        ("code_challenge_method", "S256"),
        ("login_hint", "alice+tag@acme.example"),
    ] {
        assert_eq!(parameter(&first.url, name).unwrap(), value);
    }
    let other = visit(&acme).await;
    assert!(first.state != other.state && first.nonce != other.nonce && first.code_challenge != other.code_challenge);

    let landing = idp.reply(&first, merged(alice(), json!({"groups": ["a", "b"], "email_verified": true}))).await;
    let done = pending.finish(&landing).await.expect(200);
    assert_fields(&done["user"], json!({"email_address": ALICE, "email_verified": true, "first_name": "Alice"}));
    assert_fields(&done["user"]["identities"][0], json!({"issuer": idp.issuer, "subject": "id-1"}));
    assert_eq!(
        (&done["attributes"]["groups"], &done["enrollment"]["outcome"]),
        (&json!(["a", "b"]), &json!("membership"))
    );
    assert!(!idp.script(|script| script.requests.contains(&"/userinfo".into())));
}

#[tokio::test]
async fn a_wrong_claim_is_refused_with_its_reason() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let now = acme.now() / 1000;
    for (code, claims) in [
        ("issuer_mismatch", json!({"iss": format!("{}/", idp.issuer)})),
        ("audience_mismatch", json!({"aud": "another-app"})),
        ("nonce_mismatch", json!({"nonce": visit(&acme).await.nonce})),
        ("nonce_mismatch", json!({"nonce": null})),
        ("assertion_expired", json!({"exp": now - 240})),
        ("assertion_not_yet_valid", json!({"nbf": now + 600})),
        ("response_malformed", json!({"sub": null})),
        ("email_domain_not_verified", json!({"email": "bob@globex.example", "email_verified": true})),
        ("email_domain_not_verified", json!({"email_verified": false})),
        ("email_domain_not_verified", json!({"email_verified": "false"})),
    ] {
        acme.refused(&arrive(&acme, &idp, merged(alice(), claims)).await, code).await;
    }
}

#[tokio::test]
async fn a_token_needs_a_signature_by_a_key_that_is_published_now() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let send = async |sign: &dyn Fn(&Value) -> String| {
        let visit = visit(&acme).await;
        idp.reply_with_token(&visit, sign(&idp.claims(&visit, alice()))).await
    };
    let encode = |part: &Value| BASE64_URL_SAFE_NO_PAD.encode(part.to_string());
    let unsigned = send(&|claims| format!("{}.{}.", encode(&json!({"alg": "none"})), encode(claims))).await;
    assert_eq!(acme.refused(&unsigned, "signature_invalid").await["found"], "none");
    let by_new_key = |claims: &Value| OTHER_KEY.sign("key-2", "JWT", claims).unwrap();
    acme.refused(&send(&by_new_key).await, "signature_invalid").await;

    passed(&send(&|claims| KEY.sign("key-1", "JWT", claims).unwrap()).await, "code");
    idp.script(|script| script.keys = vec![OTHER_KEY.public_jwk("key-2")]);
    passed(&send(&by_new_key).await, "code");
    acme.refused(&arrive(&acme, &idp, alice()).await, "signature_invalid").await;
}

#[tokio::test]
async fn the_callback_takes_one_answer_for_a_state_of_this_connection() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let other = idp.connection(&acme, &acme.tenant.id, &[], Value::Null).await;
    let foreign = Pending::with(&acme, json!({"connection_id": other["id"]})).await;
    let answered = visit(&acme).await;
    passed(&idp.reply(&answered, alice()).await, "code");
    idp.script(|script| script.requests.clear());
    for state in ["made-up".into(), answered.state.clone(), OidcVisit::start(&acme, &foreign.start_url).await.state] {
        let mut visit = visit(&acme).await;
        visit.state = state;
        acme.turned_away(&idp.reply(&visit, alice()).await, "state_mismatch").await;
    }
    let stateless = acme.anonymous().get(&format!("{}?code=x", answered.redirect_uri)).await;
    acme.turned_away(&stateless, "state_mismatch").await;
    let mixed_up = visit(&acme).await.come_back(&[("code", "x"), ("iss", "https://other.example")]).await;
    acme.refused(&mixed_up, "issuer_mismatch").await;
    acme.refused(&visit(&acme).await.come_back(&[]).await, "response_malformed").await;
    assert!(idp.script(|script| script.requests.is_empty()));

    // PKCE keeps one sign-in's code out of another.
    let stolen = idp.issue_code(&visit(&acme).await, "never read".into());
    assert_eq!(
        acme.refused(&visit(&acme).await.come_back(&[("code", &stolen)]).await, "idp_error").await["found"],
        "invalid_grant"
    );
}

#[tokio::test]
async fn the_identity_providers_own_words_reach_only_the_admin() {
    let (acme, _idp) = Acme::oidc(Value::Null).await;
    let landing = visit(&acme).await.come_back(&[("error", "access_denied"), ("error_description", "Call 555")]).await;
    assert!(text(&acme.refused(&landing, "idp_error").await["message"]).contains("Call 555"));
    assert!(!passed(&landing, "error_description").contains("555"));
}

#[tokio::test]
async fn the_secret_goes_by_whichever_method_works_and_a_wrong_one_is_named() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    idp.script(|script| script.client_secret = "renewed".into());
    acme.refused(&arrive(&acme, &idp, alice()).await, "client_credentials_invalid").await;
    acme.configure(json!({"oidc_client_secret": "renewed"})).await;
    for in_form in [false, true] {
        idp.script(|script| script.wants_secret_in_form = in_form);
        idp.sign_in(&acme, ALICE, alice()).await.expect(200);
    }
}

#[tokio::test]
async fn userinfo_gives_the_address_that_the_token_lacks_for_the_same_subject_only() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    for (code, userinfo) in [
        ("idp_unreachable", Value::Null),
        ("subject_invalid", json!({"sub": "id-2", "email": ALICE})),
        ("email_domain_not_verified", json!({"sub": "id-1", "email": ALICE, "email_verified": false})),
        ("email_missing", json!({"sub": "id-1"})),
    ] {
        idp.script(|script| script.userinfo = userinfo);
        acme.refused(&arrive(&acme, &idp, Value::Null).await, code).await;
    }
    idp.script(|script| script.userinfo = json!({"sub": "id-1", "email": ALICE}));
    assert_eq!(idp.sign_in(&acme, ALICE, Value::Null).await.expect(200)["identifier"], ALICE);
}

#[tokio::test]
async fn unusable_userinfo_is_ignored_when_the_token_has_the_address() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    for userinfo in [Value::Null, json!("a.signed.answer"), json!({"sub": "id-2", "given_name": "Bob"})] {
        idp.script(|script| script.userinfo = userinfo);
        let done = idp.sign_in(&acme, ALICE, json!({"email": ALICE})).await.expect(200);
        assert_eq!(done["user"]["first_name"], Value::Null);
    }
}

#[tokio::test]
async fn a_user_name_is_the_address_only_through_the_mapping() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    idp.script(|script| script.userinfo = json!({"sub": "id-1"}));
    let claims = json!({"preferred_username": ALICE});
    let attempt = acme.refused(&arrive(&acme, &idp, claims.clone()).await, "email_missing").await;
    assert!(text(&attempt["message"]).contains("preferred_username"));
    acme.configure(json!({"attribute_mapping": {"email_address": "preferred_username"}})).await;
    assert_eq!(idp.sign_in(&acme, ALICE, claims).await.expect(200)["identifier"], ALICE);
}

#[tokio::test]
async fn the_documents_own_issuer_is_stored_and_entras_common_one_is_refused() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let issuer = format!("{}/", idp.issuer);
    idp.script(|script| script.discovery["issuer"] = json!(issuer));
    for typed in [idp.issuer.clone(), issuer.clone(), format!("{issuer}.well-known/openid-configuration")] {
        assert_eq!(acme.configure(merged(idp.settings(), json!({"oidc_issuer": typed}))).await["oidc_issuer"], issuer);
    }
    idp.sign_in(&acme, ALICE, alice()).await.expect(200);

    idp.script(|script| script.discovery["issuer"] = json!(format!("{issuer}{{tenantid}}/v2.0")));
    let error = acme.patch(&path(&acme.connection), idp.settings()).await.refused(422, "oidc_discovery_failed");
    assert!(text(&error["message"]).contains("tenant's own"));
}

#[tokio::test]
async fn subjects_that_differ_in_letter_case_are_different_people() {
    let (acme, idp) = Acme::oidc(json!({"allow_external_emails": true})).await;
    let first = idp.sign_in(&acme, ALICE, json!({"sub": "alice@realm", "email": ALICE})).await.expect(200);
    let claims = json!({"sub": "Alice@realm", "email": "guest@elsewhere.example"});
    assert_ne!(idp.sign_in(&acme, ALICE, claims).await.expect(200)["user"]["id"], first["user"]["id"]);
}

#[tokio::test]
async fn an_address_that_the_identity_provider_has_not_verified_is_external_and_needs_an_active_connection() {
    let (acme, idp) = Acme::oidc(json!({"allow_external_emails": true})).await;
    let owner = acme.sign_up(ALICE).await["user"].take();
    let done = idp.sign_in(&acme, ALICE, json!({"email": ALICE, "email_verified": false})).await.expect(200);
    assert_fields(&done, json!({"identifier": null, "unverified_email_address": ALICE}));
    assert_ne!(done["user"]["id"], owner["id"]);
    assert_eq!(done["enrollment"]["outcome"], "none");

    let under_way = visit(&acme).await;
    acme.configure(json!({"enabled": false})).await;
    assert_eq!(error_of(&idp.reply(&under_way, alice()).await), "connection_disabled");
}

#[tokio::test]
async fn a_provider_that_says_it_names_itself_must_do_so_in_every_answer() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    idp.script(|script| script.discovery["authorization_response_iss_parameter_supported"] = json!(true));
    acme.configure(idp.settings()).await;
    let answer = async |iss: &[(&str, &str)]| {
        let visit = visit(&acme).await;
        let code =
            idp.issue_code(&visit, support::oidc_idp::KEY.sign("key-1", "JWT", &idp.claims(&visit, alice())).unwrap());
        visit.come_back(&[&[("code", code.as_str())], iss].concat()).await
    };
    acme.refused(&answer(&[]).await, "issuer_mismatch").await;
    acme.refused(&answer(&[("iss", "")]).await, "issuer_mismatch").await;
    passed(&answer(&[("iss", &idp.issuer)]).await, "code");
}

#[tokio::test]
async fn a_provider_that_misses_the_secret_in_the_body_gets_it_there() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    for listed in [Value::Null, json!(["client_secret_basic"])] {
        idp.script(|script| {
            script.discovery["token_endpoint_auth_methods_supported"] = listed;
            script.wants_secret_in_form = true;
            script.client_refusal = (axum::http::StatusCode::BAD_REQUEST, "invalid_request");
        });
        acme.configure(idp.settings()).await;
        idp.sign_in(&acme, ALICE, alice()).await.expect(200);
    }
}
