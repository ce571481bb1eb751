//! What an identity provider says of the address that it sends: `email_verified`, in the token or in UserInfo.

use axum::http::StatusCode;
use serde_json::{Value, json};
use support::oidc_idp::{KEY, OidcIdp, OidcVisit};
use support::sso_flow::{error_of, passed};
use support::tenant::Person;
use support::{Answer, text};

use super::{ALICE, Acme};

const RENAMED: &str = "alice.ng@acme.example";

/// All that a sign-in needs, but no verdict.
fn token(address: &str) -> Value {
    json!({"email": address, "name": "Alice Ng"})
}

async fn arrive(acme: &Acme, idp: &OidcIdp, claims: Value) -> Answer {
    idp.reply(&OidcVisit::start(acme, &acme.begin().await.start_url).await, claims).await
}

#[tokio::test]
async fn userinfos_no_stops_creating_linking_and_a_change_of_address() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let say = |verdict: Value| idp.script(|script| script.userinfo = json!({"sub": "id-1", "email_verified": verdict}));
    say(json!(false));
    acme.refused(&arrive(&acme, &idp, token(ALICE)).await, "email_domain_not_verified").await;
    let alice = Person::sign_up(&acme, ALICE).await;
    say(json!("false"));
    assert_eq!(error_of(&arrive(&acme, &idp, token(ALICE)).await), "email_domain_not_verified");
    say(json!(true));
    assert_eq!(idp.sign_in(&acme, ALICE, token(ALICE)).await.expect(200)["user"]["id"], alice.id);
    say(json!(false));
    assert_eq!(error_of(&arrive(&acme, &idp, token(RENAMED)).await), "email_domain_not_verified");

    // Nothing hangs on the verdict when a known subject brings its user's address.
    idp.script(|script| script.requests.clear());
    idp.sign_in(&acme, ALICE, token(ALICE)).await.expect(200);
    assert!(!idp.script(|script| script.requests.contains(&"/userinfo".into())));
}

#[tokio::test]
async fn userinfo_that_is_unreachable_links_nobody_and_one_that_declines_gives_no_verdict() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let alice = Person::sign_up(&acme, ALICE).await;
    let answer = |status: u16| idp.script(|script| script.userinfo_status = StatusCode::from_u16(status).ok());
    // The last is an answer that cannot be read.
    for status in [503, 429, 200] {
        answer(status);
        idp.sign_in(&acme, ALICE, token(ALICE)).await.refused(422, "idp_unreachable");
    }
    assert!(alice.list("identities").await.is_empty());
    answer(403);
    assert_eq!(idp.sign_in(&acme, ALICE, token(ALICE)).await.expect(200)["user"]["id"], alice.id);

    answer(503);
    let done = idp.sign_in(&acme, ALICE, token(RENAMED)).await.expect(200);
    assert!(done["identifier"] == ALICE && !done.to_string().contains(RENAMED), "{done}");
}

#[tokio::test]
async fn a_token_with_only_a_upn_is_told_to_map_it_when_userinfo_declines() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    idp.script(|script| script.userinfo_status = Some(StatusCode::UNAUTHORIZED));
    let claims = json!({"unique_name": ALICE, "upn": ALICE});
    let attempt = acme.refused(&arrive(&acme, &idp, claims.clone()).await, "email_missing").await;
    assert!(text(&attempt["message"]).contains(r#""upn" holds one"#), "{attempt}");
    acme.configure(json!({"attribute_mapping": {"email_address": "upn"}})).await;
    assert_eq!(idp.sign_in(&acme, ALICE, claims).await.expect(200)["identifier"], ALICE);
}

#[tokio::test]
async fn a_provider_that_verifies_nobody_is_named_and_a_switch_takes_its_addresses() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let claims = json!({"email": ALICE, "email_verified": false});
    let landing = arrive(&acme, &idp, claims.clone()).await;
    let message = text(&acme.refused(&landing, "email_domain_not_verified").await["message"]);
    assert!(message.contains("`email_verified: false`") && message.contains("`ignore_email_verified`"), "{message}");
    assert!(passed(&landing, "error_description").contains("email_verified"));

    acme.configure(json!({"ignore_email_verified": true})).await;
    assert_eq!(idp.sign_in(&acme, ALICE, claims).await.expect(200)["identifier"], ALICE);
    let outside = json!({"sub": "id-2", "email": "bob@globex.example", "email_verified": false});
    assert_eq!(error_of(&arrive(&acme, &idp, outside).await), "email_domain_not_verified");
}

#[tokio::test]
async fn whoever_came_in_while_userinfo_was_down_is_asked_about_again() {
    for allows_external in [false, true] {
        let (acme, idp) = Acme::oidc(json!({"allow_external_emails": allows_external})).await;
        idp.sign_in(&acme, ALICE, token(ALICE)).await.expect(200);
        idp.script(|script| script.userinfo = json!({"sub": "id-1", "email_verified": false}));
        match allows_external {
            true => _ = idp.sign_in(&acme, ALICE, token(ALICE)).await.refused(422, "email_domain_not_verified"),
            false => assert_eq!(error_of(&arrive(&acme, &idp, token(ALICE)).await), "email_domain_not_verified"),
        }
    }
}

#[tokio::test]
async fn a_signed_userinfo_answer_gives_its_verdict_and_nothing_else() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    let alice = Person::sign_up(&acme, ALICE).await;
    let say = |verdict: bool| {
        let answer = json!({"sub": "id-1", "email_verified": verdict, "picture": "https://idp.example/a.png"});
        idp.script(|script| script.userinfo = KEY.sign("key-1", "JWT", &answer).unwrap().into());
    };
    say(false);
    assert_eq!(error_of(&arrive(&acme, &idp, token(ALICE)).await), "email_domain_not_verified");
    say(true);
    let user = idp.sign_in(&acme, ALICE, token(ALICE)).await.expect(200)["user"].take();
    assert_eq!((&user["id"], &user["image_url"]), (&json!(alice.id), &Value::Null));
}
