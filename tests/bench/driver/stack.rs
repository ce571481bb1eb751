//! What the functions run against: dynoxide in a process of its own, and the local stack for the other services.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::process::Stdio;

use harness::{Answer, Api, text};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::process::{Child, Command};

use crate::{Options, saml};

pub type Variables = BTreeMap<String, String>;

pub const TABLE: &str = "homerealm";
/// Dynoxide wants to see a signature, and checks none.
const AUTHORIZATION: &str =
    "AWS4-HMAC-SHA256 Credential=bench/20000101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0";

#[derive(Clone)]
pub struct Database(Api);

impl Database {
    fn at(url: &str) -> Self {
        let api = Api::new(url).with_header("authorization", AUTHORIZATION);
        Self(
            api.with_header("x-amz-date", "20000101T000000Z").with_header("content-type", "application/x-amz-json-1.0"),
        )
    }

    pub async fn call(&self, operation: &str, body: String) -> Answer {
        let request = self.0.request(reqwest::Method::POST, "/");
        Answer::to(request.header("x-amz-target", format!("DynamoDB_20120810.{operation}")).body(body)).await
    }
}

/// Its processes are killed when this is dropped.
pub struct Stack {
    /// The local stack's own routers, for setting up. Nothing that goes through them is measured.
    pub api: Api,
    pub api_key: String,
    /// The app, with its secret.
    pub client: Value,
    pub function_env: Variables,
    pub database: Database,
    services: Child,
    _dynoxide: Child,
}

impl Stack {
    pub async fn start(options: &Options) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
        let mut dynoxide = Command::new(&options.dynoxide);
        dynoxide.args(["--host", "127.0.0.1", "--port", &port]).stderr(Stdio::piped());
        let mut dynoxide = dynoxide.kill_on_drop(true).spawn().expect("cannot start dynoxide");
        wait_for_line(dynoxide.stderr.as_mut(), "listening").await;

        let endpoint = format!("http://127.0.0.1:{port}");
        let mut services = Command::new(&options.stack);
        services.args(["dev", "--offline", "--in-memory", "--port", "0", "--json", "--dynamodb-endpoint", &endpoint]);
        services.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut services = services.kill_on_drop(true).spawn().expect("cannot start the local stack");
        let ready: Value = serde_json::from_str(&wait_for_line(services.stdout.as_mut(), "api_key").await).unwrap();

        // Otherwise the local stack's dispatcher would do the work of the one that is measured.
        let database = Database::at(&endpoint);
        let no_stream = json!({"TableName": TABLE, "StreamSpecification": {"StreamEnabled": false}});
        database.call("UpdateTable", no_stream.to_string()).await.expect(200);

        let api_key = text(&ready["api_key"]);
        let api = Api::new(&text(&ready["url"])).with_key(&api_key);
        let client =
            api.post("/v1/clients", json!({"name": "App", "redirect_uris": [saml::REDIRECT_URL]})).await.expect(201);
        let function_env = serde_json::from_value(ready["function_env"].clone()).unwrap();
        Self { api, api_key, client, function_env, database, services, _dynoxide: dynoxide }
    }

    /// Leaves only the database running.
    pub async fn stop_services(&mut self) {
        self.services.kill().await.unwrap();
    }
}

async fn wait_for_line(output: Option<impl AsyncRead + Unpin>, word: &str) -> String {
    let (mut lines, mut seen) = (BufReader::new(output.unwrap()).lines(), Vec::new());
    while let Some(line) = lines.next_line().await.unwrap() {
        if line.contains(word) {
            return line;
        }
        seen.push(line);
    }
    panic!("the process ended before it printed `{word}`: {seen:?}")
}
