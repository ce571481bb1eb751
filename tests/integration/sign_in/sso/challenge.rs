//! The `enterprise_sso` challenge, and the one-time code that answers it.

use futures_util::future::join_all;
use homerealm_core::api_keys::Scope;
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::saml_idp::SamlVisit;
use support::sso_flow::{Pending, REDIRECT_URL, challenge, code_of, register_client};
use support::tenant::{Tenant, joins};
use support::world::MINUTE;
use support::{World, id, text};

use super::{ALICE, Acme, path};

async fn sign_in(world: &World, body: Value) -> String {
    format!("/v1/sign-ins/{}", id(&world.post("/v1/sign-ins", body).await.expect(201)))
}

#[tokio::test]
async fn nobody_exists_before_the_answer_and_then_the_proved_address_is_the_identifier() {
    let acme = Acme::saml(json!({"default_role": "org:developer"})).await;
    let pending = Pending::begin(&acme.with_scope(Scope::SignIn).await, "typed@acme.example").await;
    assert_fields(&pending.challenge, json!({"strategy": "enterprise_sso", "status": "pending"}));
    let landing = SamlVisit::start(&acme, &pending.start_url).await.reply_as(ALICE).await;
    assert!(landing.header("location").starts_with(&format!("{REDIRECT_URL}?code=")));

    let waiting = acme.get(&pending.path).await;
    assert!(!waiting.text.contains(ALICE) && !waiting.text.contains("/sso/start/"), "{}", waiting.text);
    assert_fields(&waiting.body, json!({"status": "needs_first_factor", "user": null, "attributes": null}));
    assert!(acme.users().await.is_empty());

    let done = pending.finish(&landing).await.expect(200);
    assert_fields(&done, json!({"status": "complete", "identifier": ALICE, "organization_id": acme.tenant.id}));
    assert_fields(&done["user"], json!({"email_address": ALICE, "email_verified": true}));
    assert_eq!(done["enrollment"]["membership"]["role"], "org:developer");
    assert_eq!(done["first_factor_verification"]["status"], "verified");
    assert_eq!(acme.get(&pending.path).await.expect(200), done);
    challenge(&acme, &pending.path, Value::Null).await.refused(409, "sign_in_complete");
    assert_eq!(acme.anonymous().get(&pending.start_url).await.status, 410);
}

#[tokio::test]
async fn several_connections_need_a_choice_among_them() {
    let acme = Acme::saml(Value::Null).await;
    let second = acme.world.connection(&acme.tenant.id, &["acme.example"], json!({"name": "Second"})).await;
    let elsewhere = acme.world.connection(&acme.tenant.id, &[], Value::Null).await;
    let path = sign_in(&acme, json!({"identifier": ALICE})).await;

    let error = challenge(&acme, &path, Value::Null).await.refused(422, "enterprise_sso_multiple_connections");
    let choices = json!([{"id": acme.connection["id"], "name": "Test IdP"}, {"id": second["id"], "name": "Second"}]);
    assert_eq!(error["meta"]["connections"], choices);
    let outside = json!({"connection_id": elsewhere["id"]});
    challenge(&acme, &path, outside).await.refused(422, "enterprise_sso_no_connection");

    let pending = Pending::on(&acme, &path, json!({"connection_id": second["id"]})).await;
    let landing = SamlVisit::start(&acme, &pending.start_url).await.reply_as(ALICE).await;
    assert_eq!(pending.finish(&landing).await.expect(200)["enterprise_connection_id"], second["id"]);
}

#[tokio::test]
async fn a_challenge_routes_afresh_and_offers_the_fallback() {
    let acme = Acme::saml(Value::Null).await;
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    let no_connection = async |path: &str| {
        let error = challenge(&acme, path, Value::Null).await.refused(422, "enterprise_sso_no_connection");
        assert_eq!(error["meta"]["supported_strategies"], json!(["password", "email_code"]));
    };
    no_connection(&sign_in(&acme, json!({"identifier": "bob@globex.example"})).await).await;
    no_connection(&sign_in(&acme, json!({"identifier": ALICE, "organization_id": globex.id})).await).await;

    let routed = sign_in(&acme, json!({"identifier": ALICE})).await;
    acme.configure(json!({"enabled": false})).await;
    no_connection(&routed).await;
    let unrouted = sign_in(&acme, json!({"identifier": ALICE})).await;
    acme.configure(json!({"enabled": true})).await;
    challenge(&acme, &unrouted, Value::Null).await.expect(201);
    challenge(&acme, &unrouted, json!({"strategy": "password"})).await.invalid("strategy");
}

#[tokio::test]
async fn the_redirect_url_must_be_exactly_one_of_the_clients() {
    let acme = Acme::saml(json!({"is_domain_connection": true})).await;
    let theirs = "https://partner.example/back?tenant=1";
    let partner = register_client(&acme, json!({"first_party": false, "redirect_uris": [theirs]})).await;
    let unnamed = sign_in(&acme, json!({"identifier": ALICE})).await;
    for url in
        [theirs, "https://app.example/callback/", "https://app.example/callback?x", "https://APP.example/callback"]
    {
        challenge(&acme, &unnamed, json!({"redirect_url": url})).await.invalid("redirect_url");
    }
    let named = sign_in(&acme, json!({"identifier": ALICE, "client_id": partner["id"]})).await;
    challenge(&acme, &named, Value::Null).await.invalid("redirect_url");
    let pending = Pending::on(&acme, &named, json!({"redirect_url": theirs})).await;
    let landing = SamlVisit::start(&acme, &pending.start_url).await.reply_as(ALICE).await;
    assert!(landing.header("location").starts_with(&format!("{theirs}&code=")));
    pending.finish(&landing).await.expect(200);
}

#[tokio::test]
async fn a_code_works_once_and_only_for_its_own_challenge() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, landing) = acme.arrive(ALICE, &[]).await;
    let other = acme.begin().await;
    other.finish(&landing).await.refused(422, "form_code_incorrect");
    // It has leaked, so it is spent.
    pending.finish(&landing).await.refused(422, "form_code_incorrect");
    let (pending, landing) = acme.arrive(ALICE, &[]).await;
    pending.answer("made-up").await.refused(422, "form_code_incorrect");
    assert!(acme.users().await.is_empty());

    // Not even an Idempotency-Key gets a second answer.
    let api = acme.with_header("idempotency-key", "once");
    let (target, body) =
        (format!("{}/challenges/{}/answer", pending.path, id(&pending.challenge)), json!({"code": code_of(&landing)}));
    let answers = join_all((0..6).map(|_| api.post(&target, body.clone()))).await;
    assert_eq!(answers.iter().filter(|answer| answer.status == 200).count(), 1);
    api.post(&target, body).await.refused(422, "form_code_incorrect");
    assert_eq!(acme.users().await.len(), 1);
    assert_eq!(acme.get(&other.path).await.expect(200)["status"], "needs_first_factor");
}

#[tokio::test]
async fn a_code_is_spent_wherever_else_it_turns_up() {
    let acme = Acme::saml(Value::Null).await;
    let replaced = acme.begin().await;
    Pending::on(&acme, &replaced.path, Value::Null).await;
    let (pending, landing) = acme.arrive(ALICE, &[]).await;
    replaced.finish(&landing).await.refused(404, "resource_not_found");
    pending.finish(&landing).await.refused(422, "form_code_incorrect");

    let (pending, landing) = acme.arrive(ALICE, &[]).await;
    acme.anonymous().get(&format!("/oauth/continue?code={}", code_of(&landing))).await.expect(400);
    pending.finish(&landing).await.refused(422, "form_code_incorrect");
}

#[tokio::test]
async fn a_newer_challenge_voids_the_code_of_the_older() {
    let acme = Acme::saml(Value::Null).await;
    let (older, landing) = acme.arrive(ALICE, &[]).await;
    let newer = Pending::on(&acme, &older.path, Value::Null).await;
    older.finish(&landing).await.refused(404, "resource_not_found");
    newer.finish(&landing).await.refused(422, "form_code_incorrect");
}

#[tokio::test]
async fn a_code_lives_two_minutes_and_a_round_trip_thirty() {
    let acme = Acme::saml(Value::Null).await;
    let (early, late) = (acme.arrive(ALICE, &[]).await, acme.arrive(ALICE, &[]).await);
    let (slow, mut visit) = acme.visit().await;
    acme.advance(MINUTE).await;
    early.0.finish(&early.1).await.expect(200);
    acme.advance(MINUTE).await;
    late.0.finish(&late.1).await.refused(422, "verification_expired");

    acme.advance(28 * MINUTE).await;
    visit.now = acme.now();
    acme.turned_away(&visit.reply_as(ALICE).await, "request_mismatch").await;
    assert_eq!(acme.anonymous().get(&slow.start_url).await.status, 410);
}

#[tokio::test]
async fn a_connection_disabled_in_mid_flight_signs_nobody_in() {
    let acme = Acme::saml(Value::Null).await;
    let (not_left, (_, at_the_idp), (back, landing)) =
        (acme.begin().await, acme.visit().await, acme.arrive(ALICE, &[]).await);
    acme.configure(json!({"enabled": false})).await;
    assert_eq!(acme.anonymous().get(&not_left.start_url).await.status, 410);
    acme.refused(&at_the_idp.reply_as(ALICE).await, "connection_disabled").await;
    back.finish(&landing).await.refused(422, "enterprise_sso_no_connection");
    assert_eq!(acme.failed("connection_disabled").await["email_address"], ALICE);

    acme.configure(json!({"enabled": true})).await;
    back.finish(&landing).await.refused(422, "form_code_incorrect");
    assert_eq!(acme.get(&back.path).await.expect(200)["first_factor_verification"]["status"], "failed");
    assert!(acme.users().await.is_empty());
}

#[tokio::test]
async fn the_answer_checks_the_connection_domain_organization_and_client_again() {
    const GONE: &str = "enterprise_sso_no_connection";
    for (change, code) in [
        ("connection", GONE),
        ("issuer", GONE),
        ("organization", GONE),
        ("client", GONE),
        ("redirect", GONE),
        ("third party", GONE),
        ("enabled_clients", GONE),
        ("domain", "email_domain_not_verified"),
        ("domain set", "email_domain_not_verified"),
    ] {
        let acme = Acme::saml(Value::Null).await;
        let (pending, landing) = acme.arrive(ALICE, &[]).await;
        let (connection, client) = (path(&acme.connection), format!("/v1/clients/{}", text(&acme.client["id"])));
        let changed = match change {
            "connection" => acme.delete(&connection).await,
            "issuer" => acme.patch(&connection, json!({"saml_idp_entity_id": "another"})).await,
            "organization" => acme.delete(&acme.tenant.path).await,
            "client" => acme.delete(&client).await,
            "redirect" => acme.patch(&client, json!({"redirect_uris": []})).await,
            "third party" => acme.patch(&client, json!({"first_party": false})).await,
            "enabled_clients" => acme.patch(&connection, json!({"enabled_clients": [acme.client["id"]]})).await,
            "domain" => acme.delete(&acme.tenant.domain).await,
            _ => acme.patch(&connection, json!({"domains": []})).await,
        };
        assert!(changed.status < 300, "{change}: {}", changed.text);
        let answer = pending.finish(&landing).await;
        assert_eq!((answer.status, answer.code()), (422, code), "{change}");
        assert!(acme.users().await.is_empty(), "{change}");
    }
}
