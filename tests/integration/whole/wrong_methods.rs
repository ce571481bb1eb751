//! What a person sees when the browser asks with the wrong method.

use reqwest::Method;
use serde_json::Value;
use support::{World, routes, text};

#[tokio::test]
async fn going_back_to_the_acs_shows_a_page_in_plain_words() {
    let world = World::start().await;
    let connection = world.connection(&world.organization("Acme").await, &[], Value::Null).await;
    let page = world.anonymous().get(&text(&connection["saml_acs_url"])).await;
    assert_eq!((page.status, page.header("allow")), (405, "POST"));
    assert!(page.text.contains("Return to the app, and sign in again"), "{}", page.text);
}

#[tokio::test]
async fn no_page_points_a_person_to_the_openapi_document() {
    let world = World::start().await;
    let paths: Vec<_> = routes::all().iter().map(|route| route.path.replace(['{', '}'], "")).collect();
    for (prefix, words) in [
        ("/sso/", "sign in again"),
        ("/oauth/authorize", "sign in again"),
        ("/oauth/continue", "sign in again"),
        ("/self-service/", "setup link"),
    ] {
        let pages: Vec<_> = paths.iter().filter(|path| path.starts_with(prefix)).collect();
        assert!(!pages.is_empty(), "no route is under {prefix}");
        for path in pages {
            let page = world.anonymous().call(Method::PUT, path, Value::Null).await;
            assert_eq!((page.status, page.header("content-type")), (405, "text/html; charset=utf-8"), "{path}");
            assert!(page.text.contains(words) && !page.text.contains("openapi"), "{path}: {}", page.text);
        }
    }
    let local = world.anonymous().get("/_dev/app/sign-in").await.refused(405, "method_not_allowed");
    assert!(text(&local["message"]).contains("front page"), "{local}");
}
