//! `homerealm keys`, as the real command.

use std::ffi::OsStr;
use std::process::Output;

use serde_json::{Value, json};
use support::checks::{column, rows};
use support::process::DevProcess;
use support::{World, binaries, id, text};

async fn keys<S: AsRef<OsStr>>(arguments: &[&str], environment: impl IntoIterator<Item = (S, S)>) -> Output {
    binaries::command("keys").await.args(arguments).envs(environment).output().await.unwrap()
}

async fn local(data: &str, arguments: &[&str]) -> Output {
    keys::<&str>(&[arguments, &["--data", data]].concat(), []).await
}

#[track_caller]
fn printed(output: Output) -> String {
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

#[track_caller]
fn parsed(output: Output) -> Value {
    serde_json::from_str(&printed(output)).unwrap()
}

#[tokio::test]
async fn keys_are_made_listed_and_revoked_whether_or_not_the_stack_runs() {
    let directory = tempfile::tempdir().unwrap();
    let data = directory.path().to_str().unwrap();
    let admin = printed(local(data, &["create", "--name", "backend"]).await);
    let stack = DevProcess::start(&["--data", data]).await;
    stack.with_key(&admin).post("/v1/organizations", json!({"name": "Acme"})).await.expect(201);

    let created = parsed(local(data, &["create", "--name", "login page", "--scope", "sign_in", "--json"]).await);
    let api = stack.with_key(&text(&created["secret"]));
    api.get("/v1/routing?identifier=alice").await.expect(200);
    api.get("/v1/organizations").await.refused(403, "forbidden");
    let listed = local(data, &["list"]).await;
    assert!(listed.stderr.is_empty(), "{listed:?}");
    let listing = printed(listed);
    assert!(
        listing.contains(&id(&created)) && listing.contains("login page") && !listing.contains("hr_sk_"),
        "{listing}"
    );

    printed(local(data, &["revoke", &id(&created)]).await);
    stack.post("/_dev/clock", json!({"advance_seconds": 10})).await.expect(200);
    api.get("/v1/routing?identifier=alice").await.refused(401, "authentication_invalid");
    drop(stack);
    assert_eq!(column(rows(&parsed(local(data, &["list", "--json"]).await)), "name"), ["backend", "local stack"]);

    for (arguments, cause) in [
        (&["revoke", &id(&created)][..], "There is no API key"),
        (&["revoke", &admin], "not a key's id"),
        (&["create", "--name", " "], "cannot be blank"),
    ] {
        let output = local(data, arguments).await;
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && complaint.contains(cause) && !complaint.contains(&admin), "{output:?}");
    }
}

#[tokio::test]
async fn a_named_table_is_reached_through_the_aws_configuration() {
    let world = World::start().await;
    let home = tempfile::tempdir().unwrap();
    let mut environment = world.stack.function_env.clone();
    environment.insert("HOME".into(), home.path().to_str().unwrap().into());
    environment.insert("AWS_ENDPOINT_URL".into(), environment["AWS_ENDPOINT_URL_DYNAMODB"].clone());
    let secret = printed(keys(&["create", "--scope", "read", "--table", homerealm::local::TABLE], &environment).await);
    world.with_key(&secret).get("/v1/settings").await.expect(200);

    let missing = keys(&["list", "--table", "misspelt"], &environment).await;
    let stderr = String::from_utf8_lossy(&missing.stderr);
    let complaint = stderr.lines().find(|line| line.starts_with("error: ")).unwrap_or_default();
    assert!(!missing.status.success() && complaint.contains("the table misspelt in us-east-1"), "{missing:?}");
}

#[tokio::test]
async fn a_failure_of_credentials_is_named_as_one() {
    let (world, home) = (World::start().await, tempfile::tempdir().unwrap());
    let config = home.path().join("config");
    let endpoint = &world.stack.function_env["AWS_ENDPOINT_URL_DYNAMODB"];
    let environment = [
        ("HOME", home.path().to_str().unwrap()),
        ("AWS_CONFIG_FILE", config.to_str().unwrap()),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ENDPOINT_URL", endpoint),
    ];
    let session = "arn:aws:iam::123456789012:user/ada";
    let list = async |profile: &str| {
        std::fs::write(&config, format!("[default]\n{profile}\n")).unwrap();
        keys(&["list", "--table", homerealm::local::TABLE], environment).await
    };
    for profile in [String::new(), "credential_process = false".into(), format!("login_session = {session}")] {
        let output = list(&profile).await;
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(stderr.contains("error: cannot get AWS credentials") && !stderr.contains("DynamoDB"), "{output:?}");
    }

    // What `aws login` leaves behind. Its key is used only to renew.
    let token = json!({
        "accessToken": {
            "accessKeyId": "ada", "secretAccessKey": "secret", "sessionToken": "token", "accountId": "123456789012",
            "expiresAt": "2099-01-01T00:00:00Z",
        },
        "tokenType": "aws_sigv4", "refreshToken": "unused", "idToken": "unused", "clientId": "unused", "dpopKey": "unused",
    });
    let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, session.as_bytes());
    let name = String::from_iter(digest.as_ref().iter().map(|byte| format!("{byte:02x}")));
    let cache = home.path().join(".aws/login/cache");
    std::fs::create_dir_all(&cache).unwrap();
    std::fs::write(cache.join(format!("{name}.json")), token.to_string()).unwrap();
    assert!(printed(list(&format!("login_session = {session}")).await).contains("local stack"));
}
