//! The workspace's real binaries. Cargo builds a test only its own package's, so they are built here.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

/// What Cargo tells a test about its package. A build script that watches one of these would run again.
const PACKAGE_VARIABLES: [&str; 6] =
    ["CARGO_PKG_", "CARGO_MANIFEST_", "CARGO_CRATE_", "CARGO_BIN_", "CARGO_PRIMARY_PACKAGE", "OUT_DIR"];

static BUILT: LazyLock<Result<HashMap<String, PathBuf>, String>> = LazyLock::new(build);

/// The path of a binary, such as `homerealm` or `homerealm-sign-in`. The first call builds them all, and blocks.
pub fn path(name: &str) -> PathBuf {
    let built = BUILT.as_ref().unwrap_or_else(|errors| panic!("the binaries do not build:\n{errors}"));
    built.get(name).unwrap_or_else(|| panic!("no binary is named {name}")).clone()
}

/// `homerealm NAME`, with nothing of the user's environment, so that no real AWS credentials are in reach.
pub async fn command(name: &str) -> tokio::process::Command {
    let mut command = tokio::process::Command::new(tokio::task::spawn_blocking(|| path("homerealm")).await.unwrap());
    command.arg(name).env_clear().env("AWS_EC2_METADATA_DISABLED", "true").kill_on_drop(true);
    command
}

fn build() -> Result<HashMap<String, PathBuf>, String> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| env!("CARGO").into()));
    cargo.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    cargo.args(["build", "--workspace", "--exclude", "homerealm-bench", "--bins", "--offline"]);
    cargo.arg("--message-format=json-render-diagnostics");
    if !cfg!(debug_assertions) {
        cargo.arg("--release");
    }
    for (name, _) in std::env::vars_os() {
        if PACKAGE_VARIABLES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            cargo.env_remove(name);
        }
    }
    let output = cargo.output().map_err(|error| error.to_string())?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into_owned());
    }
    let binary = |line: &str| {
        let message: Value = serde_json::from_str(line).ok()?;
        Some((message["target"]["name"].as_str()?.to_owned(), message["executable"].as_str()?.into()))
    };
    Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(binary).collect())
}
