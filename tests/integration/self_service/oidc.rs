//! The assistant with an OpenID Connect provider, and its client secret.

use serde_json::json;
use support::World;
use support::assistant::{Ticket, aliases};
use support::browser::Browser;
use support::checks::sent;
use support::oidc_idp::{CLIENT_ID, CLIENT_SECRET, OidcIdp};
use support::sso_flow::register_client;

async fn connect<'a>(admin: &'a mut Browser, issuer: &str, secret: &str) -> &'a mut Browser {
    let fields = [("oidc_issuer", issuer), ("oidc_client_id", CLIENT_ID), ("oidc_client_secret", secret)];
    admin.go("connect").await.submit(&fields).await
}

async fn run_test<'a>(world: &World, admin: &'a mut Browser, idp: &OidcIdp) -> &'a mut Browser {
    admin.test_at(world, idp, json!({"email": "it@acme.example"})).await
}

#[tokio::test]
async fn a_wrong_issuer_and_a_wrong_secret_are_mended_and_a_colleague_signs_in() {
    let ((world, proxy), idp) = (World::behind_proxy().await, OidcIdp::start().await);
    let mut admin = Ticket::new(&world, aliases(&["acme.example"])).await.start().await;
    admin.choose("okta").await;
    let wrong_issuer = format!("{}/nothing", idp.issuer);
    assert!(connect(&mut admin, &wrong_issuer, "typed").await.error_beside("oidc_issuer").contains("Check the issuer"));
    assert_eq!(
        (admin.values("oidc_issuer"), admin.values("oidc_client_secret")),
        (vec![wrong_issuer], vec!["typed".into()])
    );
    assert!(connect(&mut admin, &idp.issuer, "").await.error_beside("oidc_client_secret").contains("required"));

    let message = connect(&mut admin, &idp.issuer, "wrong-secret").await.error_beside("oidc_client_secret");
    assert!(message.contains("Copy both again") && !admin.html.contains("wrong-secret"));
    assert_eq!(admin.values("oidc_client_id"), [CLIENT_ID]);
    admin.submit(&[]).await.is_at("attributes");
    run_test(&world, &mut admin, &idp).await.shows(200, "client_credentials_invalid");

    connect(&mut admin, &idp.issuer, CLIENT_SECRET).await.is_at("attributes");
    run_test(&world, &mut admin, &idp).await.enable().await.shows(200, "Single sign-on is on");
    register_client(&world, json!({})).await;
    let signed_in = idp.sign_in(&world, "alice@acme.example", json!({"email": "alice@acme.example"})).await;
    assert_eq!(signed_in.expect(200)["status"], "complete");
    assert!(!sent(&proxy.take_all_calls(), CLIENT_SECRET));
}

#[tokio::test]
async fn a_stored_secret_is_kept_but_never_shown_nor_sent_to_another_issuer() {
    let (world, idp, other) = (World::start().await, OidcIdp::start().await, OidcIdp::start().await);
    let connection = idp.connection(&world, &world.organization("Acme").await, &[], json!({})).await;
    let ticket = Ticket::new(&world, json!({"connection_id": connection["id"]})).await;
    let mut admin = ticket.start().await;
    admin.choose("oidc").await;

    connect(&mut admin, &other.issuer, "").await.error_beside("oidc_client_secret");
    other.script(|script| script.discovery["issuer"] = json!(idp.issuer));
    connect(&mut admin, &other.issuer, "").await.error_beside("oidc_issuer");
    assert!(other.script(|script| script.requests.iter().all(|path| path != "/token")));

    connect(&mut admin, &idp.issuer, "").await.is_at("attributes");
    run_test(&world, &mut admin, &idp).await.shows(200, "The test passed");
    for step in ["create-app", "connect", "attributes", "test", "enable"] {
        assert!(!admin.go(step).await.is_at(step).html.contains(CLIENT_SECRET));
    }
    admin.enable().await.shows(200, "Single sign-on is on");
    assert!(!json!(world.all("/v1/events").await).to_string().contains(CLIENT_SECRET));
}
