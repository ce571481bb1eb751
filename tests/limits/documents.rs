//! Whole bodies and documents that are too large, too deep, or made to be costly.

use std::convert::Infallible;

use axum::Router;
use axum::body::{Body, Bytes};
use serde_json::json;
use support::id;
use support::lambda::HttpEvent;

use crate::rig::{Functions, KB, MB, Request, Rig, metadata_with, response_with, with_body};

/// Lambda takes no event over 6 MB.
const LARGEST: usize = 5 * MB + 900 * KB;
const FORM: &str = "application/x-www-form-urlencoded";

/// Each case has a name, a request, and its answer's status and words.
async fn assert_answers(rig: &Rig, cases: Vec<(&str, Request, u16, &str)>) {
    let (mut functions, mut wrong) = (Functions::default(), Vec::new());
    for (name, request, status, words) in cases {
        println!("{name}");
        let answer = functions.call(rig, &request).await;
        if answer.status != status || !answer.text.contains(words) {
            wrong.push(format!("{name}: {} {:.3000}", answer.status, answer.text));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    functions.assert_alive().await;
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + &close.repeat(depth)
}

/// Would expand to ten thousand million characters.
fn with_entities(xml: &str) -> String {
    let levels: String =
        (1..=10).map(|level| format!(r#"<!ENTITY e{level} "{}">"#, format!("&e{};", level - 1).repeat(10))).collect();
    format!(r#"<!DOCTYPE a [<!ENTITY e0 "x">{levels}]>{}"#, xml.rsplit("?>").next().unwrap())
}

/// For the entity's sake, a parser would give each element its own copy of the namespace: 300 MB.
fn under_a_long_namespace() -> String {
    format!(r#"<a xmlns="&amp;{}">{}</a>"#, "u".repeat(16_000), "<a/>".repeat(19_000))
}

#[tokio::test]
async fn bodies() {
    let Some(rig) = &Rig::start().await else { return };
    let padded = |size: usize| rig.new_organization(&format!(r#"{{"name":"A"}}{}"#, " ".repeat(size - 12)));
    let holding = |value: String| rig.new_organization(&format!(r#"{{"name":"A","metadata":{{"a":{value}}}}}"#));
    let filled = |entry: &str| holding(format!("[{}0]", format!("{entry},").repeat((MB - 50) / (entry.len() + 1))));
    let keyed = |(function, event): Request| (function, event.header("idempotency-key", "key"));
    let form = |path, body: String| ("sso", with_body(HttpEvent::new("POST", path), FORM, &body));
    let domains = format!("/v1/organizations/{}/domains", rig.organization);
    let unicode: String = ('\u{4e00}'..'\u{9fff}').cycle().take(300_000).collect();
    let types = json!({"url": "https://hooks.example/", "enabled_event_types": vec!["user.created"; 19_000]});
    assert_answers(
        rig,
        vec![
            ("1 MB", padded(MB), 201, ""),
            ("a byte more", padded(MB + 1), 413, "request_too_large"),
            ("the largest event", padded(LARGEST), 413, "request_too_large"),
            ("deep JSON", holding(nested("[", "]", 10_000)), 400, "request_body_invalid"),
            ("many numbers", filled("0"), 413, "20000 values"),
            ("many lists", keyed(filled(&nested("[", "]", 100))), 413, "20000 values"),
            ("many objects", keyed(filled(r#"{"":{"":{"":0}}}"#)), 413, "20000 values"),
            ("commas in a string", holding(format!(r#""\"{}""#, ",".repeat(30_000))), 422, "the most is 8192"),
            (
                "a long Unicode name",
                ("domains", rig.event("POST", &domains).json(&json!({"name": unicode}))),
                422,
                "at most 253",
            ),
            ("a list of repeats", ("webhooks", rig.event("POST", "/v1/webhooks/endpoints").json(&types)), 422, "twice"),
            ("a large form", form("/oauth/token", "a".repeat(MB + 1)), 413, "1 MB"),
            ("a form of many fields", form("/oauth/authorize", "a&".repeat(MB / 2)), 400, "client_id"),
        ],
    )
    .await;
}

#[tokio::test]
async fn metadata() {
    let Some(rig) = &Rig::start().await else { return };
    let pasted = |xml: String| rig.change_connection(json!({"saml_metadata_xml": xml}));
    let of_size = |size: usize| metadata_with(&" ".repeat(size - metadata_with("").len()));
    let endless = || async {
        Body::from_stream(futures_util::stream::repeat(Ok::<_, Infallible>(Bytes::from(vec![b' '; 64 * KB]))))
    };
    let endless = support::serve(Router::new().fallback(endless)).await;
    let oidc = json!({"organization_id": rig.organization, "protocol": "oidc", "name": "OIDC", "oidc_issuer": endless});
    let attributes = |count| -> String { (0..count).map(|number| format!(" a{number}=''")).collect() };
    assert_answers(
        rig,
        vec![
            ("32 deep", pasted(metadata_with(&nested("<a>", "</a>", 31))), 200, ""),
            ("33 deep", pasted(metadata_with(&nested("<a>", "</a>", 32))), 422, "more than 32 deep"),
            ("very deep", pasted(metadata_with(&nested("<a>", "</a>", 140_000))), 422, "more than 32 deep"),
            ("many elements", pasted(metadata_with(&"<a/>".repeat(20_000))), 422, "too many elements"),
            ("many attributes", pasted(metadata_with(&format!("<a{}/>", attributes(65)))), 422, "too many elements"),
            (
                "very many attributes",
                pasted(metadata_with(&format!("<a{}/>", attributes(90_000)))),
                422,
                "too many elements",
            ),
            ("full elements", pasted(metadata_with(&format!("<a{}/>", attributes(64)).repeat(2200))), 200, ""),
            ("many other nodes", pasted(metadata_with(&"a<?a?>".repeat(170_000))), 422, "too many elements"),
            ("a long namespace", pasted(metadata_with(&under_a_long_namespace())), 422, "namespaces"),
            ("entities", pasted(with_entities(&metadata_with("&e10;"))), 422, "DTD"),
            (
                "an endless answer",
                rig.change_connection(json!({"saml_metadata_url": endless})),
                422,
                "larger than 1024 KB",
            ),
            (
                "endless discovery",
                ("connections", rig.event("POST", "/v1/enterprise-connections").json(&oidc)),
                422,
                "larger than 512 KB",
            ),
            ("a file of 1 MB", rig.upload(&of_size(MB), 0), 303, ""),
            ("a byte more", rig.upload(&of_size(MB + 1), 0), 422, "larger than"),
            ("an upload over 4 MB", rig.upload(&of_size(4 * MB), 0), 400, "far too large"),
            ("the largest upload", rig.upload(&of_size(LARGEST), 0), 400, "far too large"),
            ("many parts", rig.upload("<a/>", 70_000), 422, "metadata"),
        ],
    )
    .await;
}

#[tokio::test]
async fn saml_responses() {
    let Some(rig) = &Rig::start().await else { return };
    let of_size = |size: usize| response_with(&"a".repeat(size - response_with("").len()));
    let mut functions = Functions::default();
    for (xml, words) in [
        (of_size(512 * KB + 1), "larger than 512"),
        (response_with(&nested("<a>", "</a>", 32)), "more than 32 deep"),
        (response_with(&nested("<a>", "</a>", 70_000)), "more than 32 deep"),
        (response_with(&"<a/>".repeat(20_000)), "too many elements"),
        (response_with(&"a<?a?>".repeat(85_000)), "too many elements"),
        (with_entities(&response_with("&e10;")), "DTD"),
        (response_with(&under_a_long_namespace()), "namespaces"),
    ] {
        let answer = functions.call(rig, &rig.assertion(&xml)).await;
        assert!((400..500).contains(&answer.status), "{words}: {}", answer.status);
        let attempts = rig.world.all(&format!("/v1/enterprise-connections/{}/attempts", rig.connection)).await;
        let newest = attempts.iter().max_by_key(|attempt| id(attempt)).unwrap();
        assert!(newest["message"].as_str().unwrap().contains(words), "{words}: {newest}");
    }
    assert_eq!(functions.call(rig, &rig.assertion(&of_size(MB))).await.status, 413);
    functions.assert_alive().await;
}
