//! `homerealm doctor`, as the real command, against a sound stack and against each fault.

use std::process::Stdio;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::IntoResponse;
use axum::{Json, Router};
use homerealm::functions::HTTP_FUNCTIONS;
use homerealm::local::Options;
use homerealm_core::Actor;
use homerealm_core::api_keys::{self, Scope};
use serde_json::{Value, json};
use support::checks::rows;
use support::dns_server::{Behaviour, DnsServer};
use support::proxy::Interference;
use support::table::Table;
use support::world::MINUTE;
use support::{World, binaries, routes, text};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;

async fn command(url: &str, key: &str) -> Command {
    let mut command = binaries::command("doctor").await;
    command.args(["--url", url]).env("HOMEREALM_API_KEY", key);
    command
}

/// The checks that failed, each with its message.
async fn failures(url: &str, key: &str, wait: &str) -> Vec<(String, String)> {
    let output = command(url, key).await.args(["--json", "--wait", wait]).output().await.unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let failed = Vec::from_iter(rows(&report["checks"]).iter().filter(|check| check["ok"] == false));
    assert_eq!((output.status.code(), &report["ok"]), (Some(i32::from(!failed.is_empty())), &json!(failed.is_empty())));
    assert!(failed.iter().all(|check| check["next_step"].is_string()) && !report.to_string().contains(key));
    failed.iter().map(|check| (text(&check["name"]), text(&check["message"]))).collect()
}

async fn while_sweeping<T>(world: &World, work: impl Future<Output = T>) -> T {
    let sweeps = async {
        loop {
            world.sweep().await;
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    };
    tokio::select! { outcome = work => outcome, never = sweeps => never }
}

async fn examine(world: &World) -> Vec<(String, String)> {
    while_sweeping(world, failures(&world.url, &world.stack.api_key, "120")).await
}

#[track_caller]
fn assert_only(failures: &[(String, String)], name: &str, words: &str) {
    assert!(matches!(failures, [(failed, message)] if failed == name && message.contains(words)), "{failures:?}");
}

async fn everything(world: &World) -> Vec<Vec<Value>> {
    let lists = ["organizations", "users", "clients", "enterprise-connections", "webhooks/endpoints"];
    futures_util::future::join_all(lists.map(async |list| world.all(&format!("/v1/{list}")).await)).await
}

#[tokio::test]
async fn a_sound_stack_passes_and_is_left_as_it_was_also_after_a_kill() {
    let world = World::start().await;
    let customer = world.organization("homerealm-doctor").await;
    world.verified_domain(&customer, "acme.example", Value::Null).await;
    world.connection(&customer, &["acme.example"], Value::Null).await;
    world.post("/v1/clients", json!({"name": "homerealm-doctor"})).await.expect(201);
    world.sign_up("ann@acme.example").await;
    let before = everything(&world).await;

    let mut child = command(&world.url, &world.stack.api_key).await.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    while !lines.next_line().await.unwrap().unwrap().starts_with("ok     SAML sign-in") {}
    child.kill().await.unwrap();
    assert_ne!(everything(&world).await, before);

    for _ in 0..2 {
        assert_eq!(examine(&world).await, []);
        assert_eq!(everything(&world).await, before);
    }
    assert!(support::proofs::mailbox(&world).await.is_empty());
    assert_eq!(Table::of(&world.stack.function_env).of_type("connection").await.len(), 1);
}

#[tokio::test]
async fn a_wrong_key_or_url_is_named() {
    let world = World::start().await;
    assert_only(&failures(&world.url, "hr_sk_wrong", "1").await, "api", "401");
    let (_, reader) =
        api_keys::create(&world.stack.app.acting_as(Actor::CommandLine), "reader", Scope::Read).await.unwrap();
    assert_only(&failures(&world.url, reader.expose(), "1").await, "organization", "403");
    let stranger = support::serve(Router::new().fallback(async || "Welcome")).await;
    assert_only(&failures(&stranger, "hr_sk_any", "1").await, "api", "not from a function");
    let output = command("http://sso.app.example", "hr_sk_any").await.output().await.unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("must start with https://"));

    let variables = [("HOMEREALM_BASE_URL".into(), "https://elsewhere.example".into())].into();
    let moved = World::with(Options { variables, ..Options::default() }).await;
    assert_only(&examine(&moved).await, "base URL", "elsewhere.example");
}

#[tokio::test]
async fn each_function_that_the_gateway_cannot_reach_is_named() {
    let (upstream, broken) = (Arc::new(OnceLock::<String>::new()), Arc::new(Mutex::new("")));
    let (target, down) = (upstream.clone(), broken.clone());
    let gateway = move |method: Method, uri: Uri, headers: HeaderMap, body: Bytes| async move {
        let function = routes::serving(&ROUTES, method.as_str(), uri.path()).map(|route| route.function);
        if function == Some(*down.lock().unwrap()) {
            return (StatusCode::INTERNAL_SERVER_ERROR, Json(json!({"message": "Internal Server Error"})))
                .into_response();
        }
        let request = support::http_client().request(method, format!("{}{uri}", target.get().unwrap()));
        let answer = request.headers(headers).body(body).send().await.unwrap();
        (answer.status(), answer.headers().clone(), answer.bytes().await.unwrap()).into_response()
    };
    static ROUTES: std::sync::LazyLock<Vec<routes::Route>> = std::sync::LazyLock::new(routes::all);
    let url = support::serve(Router::new().fallback(gateway)).await;
    let variables = [("HOMEREALM_BASE_URL".into(), url.clone())].into();
    let world = World::with(Options { variables, ..Options::default() }).await;
    upstream.set(world.url.clone()).unwrap();
    for function in HTTP_FUNCTIONS {
        *broken.lock().unwrap() = function.name;
        let mut failed = failures(&url, &world.stack.api_key, "0").await;
        failed.retain(|(name, _)| name == "api" || name.starts_with("function "));
        let name =
            if function.name == "organizations" { "api".to_owned() } else { format!("function {}", function.name) };
        assert_only(&failed, &name, "not from a function");
    }
}

#[tokio::test]
async fn a_master_secret_that_is_gone_or_another_is_found() {
    let data = tempfile::tempdir().unwrap();
    let world = World::with(Options { data: Some(data.path().into()), ..Options::default() }).await;
    let file = data.path().join("master-secret.json");
    // From here on the functions have keys to fall back on.
    assert_eq!(examine(&world).await, []);
    std::fs::remove_file(&file).unwrap();
    assert_only(&examine(&world).await, "master secret", "unreadable");
    std::fs::write(&file, "a slip").unwrap();
    assert_only(&examine(&world).await, "master secret", "malformed");
    std::fs::write(&file, json!({"current": "k1", "k1": "another".repeat(9)}).to_string()).unwrap();
    world.advance(5 * MINUTE).await;
    assert_only(&examine(&world).await, "master secret", "trace id");
}

#[tokio::test]
async fn tight_settings_fail_nothing_and_what_they_rule_out_is_named() {
    let world = World::start().await;
    world.set(json!({"max_domains_per_organization": 1, "sso_proof": "dns"})).await;
    assert_eq!(examine(&world).await, []);
    world.set(json!({"verified_domains_enabled": false})).await;
    let output = command(&world.url, &world.stack.api_key).await.output().await.unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && printed.contains("skipped SAML sign-in") && !printed.contains("works"),
        "{printed}"
    );
}

#[tokio::test]
async fn each_fault_of_mail_is_found_without_sending_any() {
    let answers = Arc::new(Mutex::new((Value::Null, "")));
    let script = answers.clone();
    let ses = Router::new().fallback(async move |method: Method, uri: Uri| {
        assert_eq!(method, Method::GET);
        let (account, verified) = script.lock().unwrap().clone();
        match uri.path().strip_prefix("/v2/email/identities/") {
            None => Json(account).into_response(),
            Some(identity) if identity == verified => Json(json!({"VerifiedForSendingStatus": true})).into_response(),
            Some("mail.app.example") => Json(json!({"VerifiedForSendingStatus": false})).into_response(),
            Some(_) => (StatusCode::NOT_FOUND, [("x-amzn-errortype", "NotFoundException")], "{}").into_response(),
        }
    });
    let variables = [("HOMEREALM_MAIL_FROM".into(), "verify@mail.app.example".into())].into();
    let world =
        World::with(Options { ses_endpoint: Some(support::serve(ses).await), variables, ..Options::default() }).await;
    for (is_sending, is_in_production, verified, words) in [
        (true, true, "other.example", "is verified in SES"),
        (true, false, "app.example", "sandbox"),
        (false, true, "verify%40mail.app.example", "paused"),
    ] {
        *answers.lock().unwrap() =
            (json!({"SendingEnabled": is_sending, "ProductionAccessEnabled": is_in_production}), verified);
        assert_only(&examine(&world).await, "mail", words);
    }
    let silent = World::with(Options {
        variables: [("HOMEREALM_MAIL_FROM".into(), String::new())].into(),
        ..Options::default()
    })
    .await;
    assert_eq!(examine(&silent).await, []);
}

#[tokio::test]
async fn a_resolver_that_fails_is_found() {
    let dns = DnsServer::start().await;
    let world = World::with(Options { dns: Some(dns.address), ..Options::default() }).await;
    dns.behave(Behaviour::ServFail);
    assert_only(&examine(&world).await, "DNS", "");
}

#[tokio::test]
async fn a_stream_and_a_sweep_that_do_not_run_are_found() {
    let (world, proxy) = World::behind_proxy().await;
    proxy.interfere(|call| match call.function == "dispatcher" {
        true => Interference::error("AccessDeniedException"),
        false => Interference::None,
    });
    let failed = failures(&world.url, &world.stack.api_key, "1").await;
    assert_eq!(Vec::from_iter(failed.iter().map(|(name, _)| name)), ["stream", "sweep"]);
}

#[tokio::test]
async fn a_sign_in_that_fails_is_found() {
    let (world, proxy) = World::behind_proxy().await;
    proxy.interfere(|call| match call.function == "sign-in" && call.operation == "PutItem" {
        true => Interference::error("AccessDeniedException"),
        false => Interference::None,
    });
    assert_only(&examine(&world).await, "SAML sign-in", "trace id");
}
