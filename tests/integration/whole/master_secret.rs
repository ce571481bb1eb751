//! The master secret: out of reach, rotated, and retired by `homerealm reseal` as the real command.

use std::path::PathBuf;

use homerealm::local::{Options, TABLE};
use serde_json::{Value, json};
use support::assistant::Ticket;
use support::checks::assert_fields;
use support::oidc_idp::{OidcIdp, OidcVisit};
use support::proofs::MailChallenge;
use support::proxy::{Interference, Proxy};
use support::receiver::{Conduct, Endpoint, Receiver};
use support::saml_idp::SamlVisit;
use support::sso_flow::{Pending, code_of};
use support::table::Table;
use support::world::{DAY, MINUTE};
use support::{World, binaries, text};
use tempfile::TempDir;

use crate::sign_in::provider::{authorize, browser, exchange};
use crate::sign_in::sso::{ALICE, Acme};

/// A deployment with one of everything that is sealed for good.
struct Deployment {
    acme: Acme,
    idp: OidcIdp,
    saml: Value,
    receiver: Receiver,
    endpoint: Endpoint,
    proxy: Proxy,
    first_secret: Value,
    data: TempDir,
}

impl Deployment {
    async fn start() -> Self {
        let (data, idp, proxy) = (tempfile::tempdir().unwrap(), OidcIdp::start().await, Proxy::start().await);
        let options = Options {
            data: Some(data.path().into()),
            dynamodb_endpoint: Some(proxy.url.clone()),
            ..Options::default()
        };
        let lookalike = json!({"metadata": {"ours": {"key_id": "theirs", "ciphertext": "x"}}});
        let acme = Acme::with(World::with(options).await, Some(&idp), lookalike).await;
        let saml = acme.world.connection(&acme.tenant.id, &[], json!({"saml_sign_requests": true})).await;
        let receiver = Receiver::start(Conduct::Status(204)).await;
        let endpoint = Endpoint::create(&acme, &receiver.url).await;
        acme.post(&format!("{}/rotate-secret", endpoint.path), Value::Null).await.expect(200);
        let mut deployment = Self { acme, idp, saml, receiver, endpoint, proxy, first_secret: Value::Null, data };
        deployment.assert_works().await;
        deployment.first_secret = serde_json::from_slice(&std::fs::read(deployment.file()).unwrap()).unwrap();
        deployment
    }

    fn file(&self) -> PathBuf {
        self.data.path().join("master-secret.json")
    }

    /// Makes `k2` current, and waits until every function has to have seen it.
    async fn rotate(&self, keeps_old_key: bool) {
        let mut secret = json!({"current": "k2", "k2": "2".repeat(64)});
        if keeps_old_key {
            secret["k1"] = self.first_secret["k1"].clone();
        }
        std::fs::write(self.file(), secret.to_string()).unwrap();
        self.acme.advance(5 * MINUTE).await;
    }

    /// Opens each kind of sealed value.
    async fn assert_works(&self) {
        let acme = &self.acme;
        let departure = authorize(acme, Value::Null).await;
        let landing = self.idp.reply(&OidcVisit::sent_by(acme, &departure), json!({"email": ALICE})).await;
        let code = code_of(&browser(acme, &departure).get(landing.header("location")).await);
        exchange(acme, &code, Value::Null).await.expect(200);
        SamlVisit::start(acme, &Pending::with(acme, json!({"connection_id": self.saml["id"]})).await.start_url).await;
        let count = self.receiver.received().len() + 1;
        acme.organization("Another").await;
        assert!(self.receiver.wait_for(count).await[count - 1].is_signed_with(&self.endpoint.secret));
    }

    async fn reseal(&self, exit_code: i32) -> Value {
        let output =
            binaries::command("reseal").await.args(["--json", "--data"]).arg(self.data.path()).output().await.unwrap();
        assert_eq!(output.status.code(), Some(exit_code), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("so far"));
        serde_json::from_slice(&output.stdout).unwrap()
    }
}

#[tokio::test]
async fn the_last_good_keys_outlast_an_outage_and_a_slip() {
    let deployment = Deployment::start().await;
    std::fs::remove_file(deployment.file()).unwrap();
    for slip in ["not JSON", r#"{"current": "k2", "k2": "short"}"#, r#"{"current": "k3"}"#] {
        deployment.acme.advance(60 * MINUTE).await;
        deployment.assert_works().await;
        std::fs::write(deployment.file(), slip).unwrap();
    }
    deployment.rotate(true).await;
    deployment.assert_works().await;
    let trips = Table::of(&deployment.acme.stack.function_env).of_type("round_trip").await;
    assert!(trips.iter().any(|trip| trip.data["pkce_verifier"]["key_id"] == "k2"));
}

#[tokio::test]
async fn after_reseal_the_old_key_can_go() {
    let deployment = Deployment::start().await;
    let acme = &deployment.acme;
    assert_fields(&deployment.reseal(0).await, json!({"current_key": "k1", "moved": 0}));
    let domain = acme.domain(&acme.tenant.id, "mail.example", Value::Null).await;
    MailChallenge::create(acme, &domain, "admin@mail.example").await;
    let mut admin = Ticket::new(acme, json!({"connection_id": acme.connection["id"]})).await.start().await;
    admin.choose("oidc").await;
    deployment.rotate(true).await;
    let (connection, events) =
        (acme.get(&crate::sign_in::sso::path(&acme.connection)).await.body, acme.all("/v1/events").await);

    // A round trip, the code, the ticket, and the connection that it edits.
    let report = deployment.reseal(1).await;
    assert_fields(&report, json!({"moved": 3, "under_way": 4, "old_keys_in_use": ["k1"], "failures": []}));
    assert!(text(&report["next_step"]).starts_with("Keep k1, and run this again after"));
    acme.advance(6 * 60 * MINUTE).await;
    assert_fields(&deployment.reseal(0).await, json!({"moved": 1, "under_way": 0, "old_keys_in_use": []}));
    assert!(text(&deployment.reseal(0).await["next_step"]).starts_with("The table needs only k2"));
    assert_eq!(
        (acme.get(&crate::sign_in::sso::path(&acme.connection)).await.body, acme.all("/v1/events").await),
        (connection, events)
    );

    deployment.rotate(false).await;
    deployment.assert_works().await;
    acme.post("/v1/signing-keys/rotate", Value::Null).await.expect(200);
    deployment.assert_works().await;
}

#[tokio::test]
async fn a_value_whose_key_is_gone_is_named_and_left_as_it_is() {
    let deployment = Deployment::start().await;
    deployment.acme.advance(60 * MINUTE).await;
    deployment.rotate(false).await;
    let report = deployment.reseal(1).await;
    assert_eq!((&report["moved"], report["failures"].as_array().unwrap().len()), (&json!(0), 4));
    assert!(
        report["failures"].to_string().contains(&format!("{} connection", text(&deployment.acme.connection["id"])))
    );
    deployment.rotate(true).await;
    assert_eq!(deployment.reseal(0).await["moved"], 4);

    std::fs::write(deployment.file(), json!({"current": "k2", "k2": "another".repeat(9)}).to_string()).unwrap();
    assert!(text(&deployment.reseal(1).await["next_step"]).starts_with("Remove no key."));
    std::fs::write(deployment.file(), "a slip").unwrap();
    let output = binaries::command("reseal").await.arg("--data").arg(deployment.data.path()).output().await.unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("error: The master secret must be"), "{output:?}");
}

#[tokio::test]
async fn it_can_be_killed_and_loses_no_change_that_it_races() {
    let deployment = Deployment::start().await;
    let acme = &deployment.acme;
    acme.advance(DAY / 2).await;
    deployment.rotate(true).await;
    let hold_writes = |matches: fn(&str) -> bool| {
        let gate = tokio::sync::watch::Sender::new(false);
        let held_at = gate.clone();
        deployment.proxy.interfere(move |call| {
            let is_held =
                call.function == "local-stack" && call.request["Item"]["type"]["S"].as_str().is_some_and(matches);
            if is_held { Interference::Hold(held_at.subscribe()) } else { Interference::None }
        });
        gate
    };
    let reached = async |gate: &tokio::sync::watch::Sender<bool>| {
        support::waiting::eventually("its write", async || (gate.receiver_count() > 0).then_some(())).await
    };
    let gate = hold_writes(|kind| kind == "connection" || kind == "signing_keys");
    let mut child = binaries::command("reseal").await.arg("--data").arg(deployment.data.path()).spawn().unwrap();
    reached(&gate).await;
    child.kill().await.unwrap();
    deployment.assert_works().await;

    let gate = hold_writes(|kind| kind == "connection");
    let rename = async {
        reached(&gate).await;
        acme.configure(json!({"name": "Renamed"})).await;
        gate.send_replace(true);
    };
    tokio::join!(deployment.reseal(0), rename);
    assert_eq!(acme.configure(json!({})).await["name"], "Renamed");
    deployment.rotate(false).await;
    deployment.assert_works().await;
}

#[tokio::test]
async fn a_deployed_table_needs_its_secret_named() {
    let deployment = Deployment::start().await;
    let run = async |more: &[&str]| {
        let mut command = binaries::command("reseal").await;
        command.envs(&deployment.acme.stack.function_env).env("HOME", deployment.data.path());
        command.args(["--table", TABLE]).args(more).output().await.unwrap()
    };
    assert!(String::from_utf8_lossy(&run(&[]).await.stderr).contains("--table needs --secret"));
    let output = run(&["--secret", "homerealm"]).await;
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("needs only k1"), "{output:?}");
}
