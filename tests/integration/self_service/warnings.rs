//! What the admin is told before enabling a connection that would not serve their colleagues well.

use serde_json::json;
use support::World;
use support::assistant::{Ticket, aliases};
use support::oidc_idp::{CLIENT_ID, CLIENT_SECRET, OidcIdp};
use support::world::IDP_KEY;

#[tokio::test]
async fn a_sign_in_page_in_plain_http_is_pointed_out() {
    let world = World::start().await;
    let mut admin = Ticket::new(&world, json!({})).await.start().await;
    admin.choose("samlp").await;
    for (url, is_told) in [("http://idp.example/sso", true), ("https://idp.example/sso", false)] {
        let fields = [
            ("method", "typed"),
            ("saml_idp_entity_id", "urn:idp"),
            ("saml_sso_url", url),
            ("saml_idp_certificates", &IDP_KEY.certificate_pem),
        ];
        admin.go("connect").await.submit(&fields).await.is_at("attributes");
        for step in ["connect", "test"] {
            assert_eq!(admin.go(step).await.text().contains("does not use HTTPS"), is_told, "{step}");
        }
    }
}

#[tokio::test]
async fn an_unverified_address_names_the_claim_and_the_switch_reaches_the_connection() {
    let (world, idp) = (World::start().await, OidcIdp::start().await);
    let ticket = Ticket::new(&world, aliases(&["acme.example"])).await;
    let mut admin = ticket.start().await;
    let fields = [("oidc_issuer", &*idp.issuer), ("oidc_client_id", CLIENT_ID), ("oidc_client_secret", CLIENT_SECRET)];
    admin.choose("oidc").await.go("connect").await.submit(&fields).await.is_at("attributes");
    assert!(admin.values("ignore_email_verified").is_empty());

    let claims = json!({"email": "it@acme.example", "email_verified": false});
    admin.test_at(&world, &idp, claims.clone()).await;
    for step in ["test", "enable"] {
        let said = admin.go(step).await.shows(200, "email_verified claim").text();
        assert!(said.contains("cannot sign in") && !said.contains("connection’s domains"), "{said}");
    }
    admin.go("attributes").await.submit(&[("ignore_email_verified", "true")]).await;
    // What was tested is no longer what would be enabled.
    admin.go("enable").await.is_at("attributes").submit(&[]).await;
    admin.test_at(&world, &idp, claims).await;
    assert_eq!(ticket.connection().await["ignore_email_verified"], false);
    admin.enable().await.shows(200, "Single sign-on is on");
    assert_eq!(ticket.connection().await["ignore_email_verified"], true);
}

#[tokio::test]
async fn a_ticket_that_leaves_the_switch_alone_keeps_the_operators_change_to_it() {
    let world = World::start().await;
    let fields = json!({"ignore_email_verified": true});
    let connection = world.connection(&world.organization("Acme").await, &[], fields).await;
    let ticket = Ticket::new(&world, json!({"connection_id": connection["id"]})).await;
    let mut admin = ticket.tested().await;
    world.patch(&ticket.connection_path().await, json!({"ignore_email_verified": null})).await.expect(200);
    admin.enable().await.shows(200, "Single sign-on is on");
    assert_eq!(ticket.connection().await["ignore_email_verified"], false);
}
