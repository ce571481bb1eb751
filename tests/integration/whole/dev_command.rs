//! `homerealm dev` as the real command, and the routes that only the local stack has.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use axum::Router;
use axum::http::StatusCode;
use reqwest::Method;
use serde_json::{Value, json};
use support::dns_server::DnsServer;
use support::process::{DevProcess, KillOnDrop};
use support::proofs::code_in;
use support::world::DAY;
use support::{Api, World, binaries, id, text};

/// Returns the path of a new organization's domain's challenge, and the challenge.
async fn challenge(api: &Api, name: &str, strategy: &str) -> (String, Value) {
    let mut path = String::from("/v1");
    let mut created = Value::Null;
    for (collection, body) in [
        ("organizations", json!({"name": "Acme"})),
        ("domains", json!({"name": name})),
        ("challenges", json!({"strategy": strategy})),
    ] {
        created = api.post(&format!("{path}/{collection}"), body).await.expect(201);
        path = format!("{path}/{collection}/{}", id(&created));
    }
    (path, created)
}

#[tokio::test]
async fn the_key_the_table_the_zone_the_mail_and_the_clock_survive_a_kill() {
    let data = tempfile::tempdir().unwrap();
    let arguments = ["--data", data.path().to_str().unwrap()];
    let stack = DevProcess::start(&arguments).await;
    assert_eq!(stack.function_env["HOMEREALM_BASE_URL"], stack.url);
    let moved = stack.post("/_dev/clock", json!({"advance_seconds": DAY})).await.expect(200);
    let (by_mail, _) = challenge(&stack, "mail.example", "email_code").await;
    let (by_dns, dns) = challenge(&stack, "dns.example", "domain_dns_txt").await;
    let record = json!({"txt": [[dns["record"]["value"]]]});
    stack.put(&format!("/_dev/dns/{}", text(&dns["record"]["name"])), record).await.expect(200);
    let key = stack.api_key.clone();
    drop(stack);

    let stack = DevProcess::start(&arguments).await;
    assert_eq!(stack.api_key, key);
    let verified = stack.get(&by_dns).await.expect(200);
    assert_eq!(verified["status"], "verified");
    assert!(verified["updated_at"].as_i64() >= moved["now"].as_i64());
    let code = code_in(&text(&stack.get("/_dev/mail").await.expect(200)["data"][0]["text"]));
    stack.post(&format!("{by_mail}/answer"), json!({"code": code})).await.expect(200);
}

#[tokio::test]
async fn the_dns_flag_sends_questions_to_that_resolver() {
    let resolver = DnsServer::start().await;
    let stack = DevProcess::start(&["--in-memory", "--dns", &resolver.address.to_string()]).await;
    let (path, created) = challenge(&stack, "acme.example", "domain_dns_txt").await;
    resolver.add_txt(&text(&created["record"]["name"]), &[&text(&created["record"]["value"])]);
    assert_eq!(stack.get(&path).await.expect(200)["status"], "verified");
}

#[tokio::test]
async fn a_port_or_a_data_directory_in_use_is_explained() {
    let data = tempfile::tempdir().unwrap();
    let directory = data.path().to_str().unwrap();
    let stack = DevProcess::start(&["--data", directory]).await;
    for (arguments, advice) in [
        (&["--in-memory", "--port", stack.url.rsplit(':').next().unwrap()][..], "Choose another with --port"),
        (&["--data", directory, "--port", "0"], "another stack is using this data"),
    ] {
        let output =
            Command::new(binaries::path("homerealm")).args(["dev", "--offline"]).args(arguments).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(advice), "{output:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn with_no_command_it_prints_a_url_and_a_key_and_logs_failures_as_json_under_their_trace_id() {
    let ses = support::serve(Router::new().fallback(StatusCode::INTERNAL_SERVER_ERROR)).await;
    let directory = tempfile::tempdir().unwrap();
    let mut command = Command::new(binaries::path("homerealm"));
    command.args(["--offline", "--port", "0", "--ses-endpoint", &ses]).current_dir(&directory);
    let mut child = KillOnDrop(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let lines = BufReader::new(child.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
    let greeting: Vec<_> = lines.take_while(|line| !line.contains("Ctrl-C")).collect();
    let after = |prefix: &str| greeting.iter().find_map(|line| line.trim().strip_prefix(prefix)).unwrap();
    let api = Api::new(after("export URL=")).with_key(after("export KEY="));
    assert!(after("curl ").starts_with("$URL/v1/organizations") && directory.path().join(".homerealm").is_dir());

    let (path, _) = challenge(&api, "acme.example", "domain_dns_txt").await;
    let failure = api.post(path.rsplit_once('/').unwrap().0, json!({"strategy": "email_code"})).await.expect(503);
    child.0.kill().unwrap();
    let mut log = String::new();
    child.0.stderr.as_mut().unwrap().read_to_string(&mut log).unwrap();
    assert!(log.contains(&text(&failure["trace_id"])) && !log.contains(after("export KEY=")), "{log}");
    assert!(log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok()), "{log}");
}

#[tokio::test]
async fn the_dev_routes_need_no_key_and_refuse_a_foreign_host_or_origin() {
    let world = World::start().await;
    let (anonymous, port) = (world.anonymous(), world.url.rsplit(':').next().unwrap());
    for (method, path, body) in [
        (Method::GET, "/_dev/mail", Value::Null),
        (Method::PUT, "/_dev/dns/acme.example", json!({"txt": [["a"]]})),
        (Method::POST, "/_dev/clock", json!({"advance_seconds": 1})),
        (Method::POST, "/_dev/sweep", Value::Null),
    ] {
        for (header, value, status) in [
            ("host", format!("localhost:{port}"), 200),
            ("origin", world.url.clone(), 200),
            ("host", format!("other.example:{port}"), 403),
            ("origin", "https://other.example".into(), 403),
            ("origin", "http://localhost:1".into(), 403),
            ("origin", "null".into(), 403),
        ] {
            let answer = anonymous.with_header(header, &value).call(method.clone(), path, body.clone()).await;
            assert_eq!(answer.status, status, "{path} with {header}: {value}");
        }
    }
}

#[tokio::test]
async fn the_zone_and_the_clock_refuse_what_they_cannot_do() {
    let world = World::start().await;
    for (name, records, param) in [
        ("acme.invalid", json!({"txt": [["a"]]}), "name"),
        ("acme.example", json!({"txt": [["a".repeat(256)]]}), "txt"),
        ("acme.example", json!({"txt": [[]]}), "txt"),
        ("acme.example", json!({"txt": [["a"]], "cname": "other.example"}), "cname"),
    ] {
        world.put(&format!("/_dev/dns/{name}"), records).await.invalid(param);
    }
    world.post("/_dev/clock", json!({"advance_seconds": -1})).await.invalid("advance_seconds");
}
