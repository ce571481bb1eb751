//! The guard on URLs that outsiders choose, against servers of the test's own.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};

use axum::Router;
use axum::extract::Path;
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use homerealm::local::Options;
use serde_json::{Value, json};
use support::oidc_idp::{OidcIdp, OidcVisit};
use support::saml_idp::metadata;
use support::{World, text};

use crate::sign_in::sso::{ALICE, Acme, path};

async fn allowing(networks: &str) -> World {
    let variables = [("HOMEREALM_ALLOWED_NETWORKS".into(), networks.into())].into();
    World::with(Options { variables, ..Options::default() }).await
}

/// A listener that nothing must connect to.
fn closed_off(address: Ipv4Addr) -> Option<TcpListener> {
    let listener = TcpListener::bind((address, 0)).ok()?;
    listener.set_nonblocking(true).unwrap();
    Some(listener)
}

async fn redirecting_to(url: String) -> String {
    support::serve(Router::new().fallback(async move || Redirect::temporary(&url))).await
}

/// Returns the message.
async fn refuse_metadata(acme: &Acme, url: &str) -> String {
    let answer = acme.patch(&path(&acme.connection), json!({"saml_metadata_url": url})).await;
    text(&answer.refused(422, "saml_metadata_invalid")["message"])
}

/// Returns the attempt.
async fn fail_with_endpoint(acme: &Acme, idp: &OidcIdp, endpoint: &str, url: &str, code: &str) -> Value {
    let usual = idp.script(|script| std::mem::replace(&mut script.discovery[endpoint], json!(url)));
    acme.configure(idp.settings()).await;
    idp.script(|script| (script.discovery[endpoint], script.requests) = (usual, Vec::new()));
    let visit = OidcVisit::start(acme, &acme.begin().await.start_url).await;
    acme.refused(&idp.reply(&visit, Value::Null).await, code).await
}

#[tokio::test]
async fn a_fetch_follows_three_redirects_and_reads_one_megabyte() {
    let acme = Acme::saml(Value::Null).await;
    let hops = async |Path(left): Path<u8>| match left {
        0 => metadata().into_response(),
        _ => Redirect::to(&(left - 1).to_string()).into_response(),
    };
    let large = async || metadata() + &" ".repeat(1024 * 1024);
    let server = support::serve(Router::new().route("/hops/{left}", get(hops)).route("/large", get(large))).await;
    acme.configure(json!({"saml_metadata_url": format!("{server}/hops/3")})).await;
    assert!(refuse_metadata(&acme, &format!("{server}/hops/4")).await.contains("redirects more than 3"));
    assert!(refuse_metadata(&acme, &format!("{server}/large")).await.contains("larger than 1024 KB"));
}

#[tokio::test]
async fn a_deployment_connects_to_no_private_address_by_number_or_by_name() {
    let acme = Acme::with(allowing("").await, None, Value::Null).await;
    let listener = closed_off(Ipv4Addr::LOCALHOST).unwrap();
    let port = listener.local_addr().unwrap().port();
    acme.put("/_dev/dns/idp.test", json!({"a": ["127.0.0.1"]})).await.expect(200);
    for host in ["127.0.0.1", "idp.test"] {
        assert!(
            refuse_metadata(&acme, &format!("https://{host}:{port}/")).await.contains("not on the public internet")
        );
        assert!(refuse_metadata(&acme, &format!("http://{host}:{port}/")).await.contains("only https://"));
    }
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[tokio::test]
async fn the_endpoints_that_discovery_names_are_guarded_too() {
    let Some(listener) = closed_off(Ipv4Addr::new(127, 0, 0, 3)) else {
        return eprintln!("skipped: this machine cannot listen on 127.0.0.3");
    };
    let idp = OidcIdp::start().await;
    let acme = Acme::with(allowing("127.0.0.1/32").await, Some(&idp), Value::Null).await;
    let url = format!("http://{}/", listener.local_addr().unwrap());
    for endpoint in ["token_endpoint", "jwks_uri", "userinfo_endpoint"] {
        fail_with_endpoint(&acme, &idp, endpoint, &url, "idp_unreachable").await;
    }
    fail_with_endpoint(&acme, &idp, "jwks_uri", &redirecting_to(url).await, "idp_unreachable").await;
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[tokio::test]
async fn a_credential_follows_no_redirect_and_an_answer_has_a_size_cap() {
    let (acme, idp) = Acme::oidc(Value::Null).await;
    for (endpoint, real, code) in
        [("token_endpoint", "/token", "idp_error"), ("userinfo_endpoint", "/userinfo", "idp_unreachable")]
    {
        fail_with_endpoint(&acme, &idp, endpoint, &redirecting_to(format!("{}{real}", idp.issuer)).await, code).await;
        assert!(!idp.script(|script| script.requests.contains(&real.into())));
    }
    let large = support::serve(Router::new().fallback(async || ALICE.repeat(40_000))).await;
    for endpoint in ["token_endpoint", "jwks_uri", "userinfo_endpoint"] {
        let attempt = fail_with_endpoint(&acme, &idp, endpoint, &large, "idp_unreachable").await;
        assert!(text(&attempt["message"]).contains("larger than 512 KB"), "{attempt}");
    }
}
