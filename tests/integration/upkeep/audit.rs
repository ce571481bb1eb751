//! `homerealm audit`, on tables that hold half a transaction.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use homerealm::local::Options;
use homerealm_core::{Actor, audit};
use serde_json::{Value, json};
use support::directory::Directory;
use support::sso_flow::register_client;
use support::table::{Stored, Table};
use support::tenant::{Tenant, invites};
use support::world::MINUTE;
use support::{World, binaries, id, text};

/// Each as its code, and `!` if it is left to the operator.
async fn findings(world: &World, repairs: bool) -> BTreeSet<String> {
    let report = audit::run(&world.stack.app.acting_as(Actor::CommandLine), repairs, |_| ()).await.unwrap();
    report.findings.iter().map(|it| format!("{}{}", it.code, if it.remedy.is_some() { "!" } else { "" })).collect()
}

fn is_same(one: &Stored, other: &Stored) -> bool {
    ["pk", "sk"].iter().all(|name| one.attribute(name) == other.attribute(name))
}

/// Makes a change, and then undoes its writes to items of these types.
async fn torn<T>(world: &World, lost: &[&str], change: impl Future<Output = T>) -> T {
    let table = Table::of(&world.stack.function_env);
    let before = table.scan().await;
    let outcome = change.await;
    let is_lost = |item: &&Stored| lost.contains(&item.attribute("type"));
    for item in table.scan().await.iter().filter(is_lost).filter(|item| !before.iter().any(|old| is_same(old, item))) {
        table.delete(item).await;
    }
    for item in before.iter().filter(is_lost) {
        table.put(item).await;
    }
    outcome
}

/// The audit finds exactly `expected` and changes nothing. A repair leaves those that end in `!`.
async fn assert_found(world: &World, expected: &[&str]) {
    world.advance(2 * MINUTE).await;
    let table = Table::of(&world.stack.function_env);
    let revisions =
        async || BTreeSet::from_iter(table.scan().await.iter().map(|it| it.attribute("revision").to_owned()));
    let (before, mut expected) = (revisions().await, BTreeSet::from_iter(expected.iter().map(|code| code.to_string())));
    assert_eq!(findings(world, false).await, expected);
    assert_eq!(revisions().await, before);
    findings(world, true).await;
    expected.retain(|code| code.ends_with('!'));
    assert_eq!(findings(world, false).await, expected);
}

async fn acme() -> (World, Tenant, String) {
    let world = World::start().await;
    let tenant = Tenant::new(&world, "acme.example", invites()).await;
    let connection = world.connection(&tenant.id, &["acme.example"], Value::Null).await;
    (world, tenant, format!("/v1/enterprise-connections/{}", id(&connection)))
}

async fn routes(world: &World, address: &str) -> bool {
    !world.routed(address).await.is_empty()
}

#[tokio::test]
async fn a_sound_table_has_no_finding_even_while_it_changes() {
    let world = World::with(Options { sample: true, ..Options::default() }).await;
    let tenant = Tenant::new(&world, "busy.example", invites()).await;
    let directory = Directory::new(&world, &tenant.id).await;
    let bustle = async {
        for round in 0..5 {
            let people = Vec::from_iter((0..4).map(|n| format!("p{round}-{n}@busy.example")));
            join_all(people[..2].iter().map(|address| world.sign_up(address))).await;
            let records = join_all(people[2..].iter().map(|address| directory.add(address))).await;
            directory.group(&format!("Team {round}"), &[&records[0], &records[1]]).await;
            directory.remove(&records[0]).await;
        }
    };
    assert_eq!(tokio::join!(findings(&world, true), bustle).0, BTreeSet::new());
    tenant.invite("guest@other.example").await;
    assert_found(&world, &[]).await;
    world.delete(&format!("/v1/organizations/{}", tenant.id)).await.expect(204);
    assert_found(&world, &[]).await;
    world.sweep().await;
    assert_found(&world, &[]).await;
}

#[tokio::test]
async fn a_holder_is_taken_away_or_narrowed_and_never_given() {
    let (world, tenant, _) = acme().await;
    let set = async |fields: Value| world.patch(&tenant.domain, fields).await.expect(200);
    torn(&world, &["domain_holder"], set(json!({"include_subdomains": true}))).await;
    assert_found(&world, &["holder_wrong!"]).await;
    assert!(!routes(&world, "a@eu.acme.example").await);
    for verified in [false, true] {
        set(json!({"verified": verified})).await;
    }
    torn(&world, &["domain_holder"], set(json!({"include_subdomains": false}))).await;
    assert!(routes(&world, "a@eu.acme.example").await);
    assert_found(&world, &["holder_wrong"]).await;
    assert!(routes(&world, "a@acme.example").await && !routes(&world, "a@eu.acme.example").await);

    torn(&world, &["domain_holder"], set(json!({"verified": false}))).await;
    assert_found(&world, &["holder_stale"]).await;
    assert!(!routes(&world, "a@acme.example").await);
    torn(&world, &["domain_holder"], set(json!({"verified": true}))).await;
    assert_found(&world, &["holder_missing!"]).await;
    assert!(!routes(&world, "a@acme.example").await);
    for verified in [false, true] {
        set(json!({"verified": verified})).await;
    }
    assert!(routes(&world, "a@acme.example").await && findings(&world, false).await.is_empty());
}

#[tokio::test]
async fn a_route_is_taken_away_or_narrowed_and_never_given() {
    let (world, tenant, connection) = acme().await;
    let turn = async |is_on: bool| world.patch(&connection, json!({"enabled": is_on})).await.expect(200);
    torn(&world, &["routes"], turn(false)).await;
    assert_found(&world, &["route_wrong"]).await;
    assert!(!routes(&world, "a@acme.example").await);
    torn(&world, &["routes"], turn(true)).await;
    assert_found(&world, &["route_wrong!"]).await;
    assert!(!routes(&world, "a@acme.example").await);
    for is_on in [false, true] {
        turn(is_on).await;
    }
    torn(&world, &["routes"], world.delete(&connection)).await;
    assert_found(&world, &["route_stale"]).await;
    assert!(!routes(&world, "a@acme.example").await);

    let directory =
        format!("/v1/directories/{}", torn(&world, &["routes"], Directory::new(&world, &tenant.id)).await.id);
    assert_found(&world, &["route_wrong!"]).await;
    world.patch(&directory, json!({"enabled": false})).await.expect(200);
    torn(&world, &["routes"], world.delete(&directory)).await;
    assert_found(&world, &["route_stale"]).await;
}

#[tokio::test]
async fn a_half_deleted_organization_is_deleted_and_never_brought_back() {
    for (lost, expected) in [
        (&["routes"][..], "half_deleted"),
        (&["routes", "organization_tombstone"], "half_deleted"),
        (&["organization", "routes"], "half_deleted"),
        (&["organization", "organization_tombstone"], "routes_missing!"),
    ] {
        let (world, tenant, _) = acme().await;
        torn(&world, lost, world.delete(&format!("/v1/organizations/{}", tenant.id))).await;
        assert_found(&world, &[expected]).await;
        assert!(!routes(&world, "a@acme.example").await);
        world.sweep().await;
        let domains = Table::of(&world.stack.function_env).of_type("domain").await;
        assert_eq!(domains.is_empty(), expected == "half_deleted");
    }
}

#[tokio::test]
async fn guards_are_freed_or_written_unless_one_leads_to_a_user() {
    let (world, tenant, connection) = acme().await;
    let (organization, directory) =
        (format!("/v1/organizations/{}", tenant.id), Directory::new(&world, &tenant.id).await);
    let named = async {
        world.patch(&organization, json!({"slug": "acme"})).await.expect(200);
        world.patch(&connection, json!({"slug": "okta"})).await.expect(200);
        (directory.add("nobody").await, directory.group("IT", &[]).await, tenant.invite("guest@other.example").await)
    };
    let (record, _, invitation) = torn(&world, &["guard"], named).await;
    assert_eq!(
        audit::run(&world.stack.app.acting_as(Actor::CommandLine), false, |_| ()).await.unwrap().findings.len(),
        5
    );
    assert_found(&world, &["guard_missing"]).await;
    assert_eq!(world.all("/v1/organizations?slug=acme").await.len(), 1);
    assert_eq!(directory.found("/Users", r#"userName eq "nobody""#).await, [&*record]);

    let ann = format!("/v1/users/{}", id(&world.sign_up("ann@other.example").await["user"]));
    let dropped = async {
        world.patch(&organization, json!({"slug": null})).await.expect(200);
        directory.remove(&record).await;
        world.delete(&ann).await.expect(204);
        world.post(&tenant.at(&format!("invitations/{}/revoke", id(&invitation))), Value::Null).await.expect(200);
    };
    torn(&world, &["guard"], dropped).await;
    assert_found(&world, &["guard_stale"]).await;
    directory.add("nobody").await;
    tenant.invite("guest@other.example").await;

    let sign_up = async || format!("/v1/users/{}", id(&world.sign_up("ann@other.example").await["user"]));
    let first = torn(&world, &["guard"], sign_up()).await;
    assert_found(&world, &["guard_missing!"]).await;
    for verified in [false, true] {
        world.patch(&first, json!({"email_verified": verified})).await.expect(200);
    }
    assert_eq!(sign_up().await, first);

    let claim = async || world.post("/v1/organizations", json!({"name": "Twin", "slug": "twin"})).await.expect(201);
    torn(&world, &["guard"], claim()).await;
    claim().await;
    assert_found(&world, &["guard_taken!"]).await;
}

#[tokio::test]
async fn counts_and_rosters_are_put_right() {
    let (world, tenant, _) = acme().await;
    let directory = Directory::new(&world, &tenant.id).await;
    let counted = async {
        world.sign_up("ann@acme.example").await;
        directory.group("IT", &[&directory.add("nobody").await]).await;
        register_client(&world, Value::Null).await;
    };
    torn(&world, &["tally", "quota"], counted).await;
    assert_eq!(
        audit::run(&world.stack.app.acting_as(Actor::CommandLine), false, |_| ()).await.unwrap().findings.len(),
        5
    );
    assert_found(&world, &["count_wrong"]).await;
    assert_eq!(tenant.counters().await, (1, 0));
    assert_eq!(world.get(&format!("/v1/directories/{}", directory.id)).await.expect(200)["user_count"], 1);

    let added = torn(&world, &["domain_roster"], world.domain(&tenant.id, "second.example", Value::Null)).await;
    assert_found(&world, &["roster_wrong"]).await;
    world.post(&tenant.at("domains"), json!({"name": "second.example"})).await.expect(409);
    torn(&world, &["domain_roster"], world.delete(&added)).await;
    assert_found(&world, &["roster_wrong"]).await;
    world.domain(&tenant.id, "second.example", Value::Null).await;

    let table = Table::of(&world.stack.function_env);
    let mut user = table.of_type("user").await.remove(0);
    user.attributes.insert("data".into(), aws_sdk_dynamodb::types::AttributeValue::S("{}".into()));
    table.put(&user).await;
    assert_found(&world, &["unreadable!"]).await;
}

#[tokio::test]
async fn the_command_says_what_it_found_and_what_to_do_and_can_be_killed() {
    let data = tempfile::tempdir().unwrap();
    let world = World::with(Options { data: Some(data.path().into()), ..Options::default() }).await;
    let command = async |flags: &[&str]| {
        let mut command = binaries::command("audit").await;
        command.arg("--data").arg(data.path()).args(flags);
        command
    };
    let run = async |flags: &[&str], code: i32| {
        let output = command(flags).await.output().await.unwrap();
        assert_eq!(output.status.code(), Some(code), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("so far"));
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(run(&[], 0).await.contains("The table is in order."));
    torn(&world, &["quota"], register_client(&world, Value::Null)).await;
    let printed = run(&[], 1).await;
    assert!(
        printed.contains("quotas clients: It counts 0 clients, and there are 1.") && printed.contains("with --repair")
    );

    // Its first line of progress comes before it looks at the quotas.
    let mut child = command(&["--repair"]).await.stderr(std::process::Stdio::piped()).spawn().unwrap();
    tokio::io::AsyncReadExt::read_u8(child.stderr.as_mut().unwrap()).await.unwrap();
    child.kill().await.unwrap();
    torn(&world, &["quota"], register_client(&world, Value::Null)).await;
    let report: Value = serde_json::from_str(&run(&["--repair", "--json"], 1).await).unwrap();
    assert_eq!(
        (text(&report["findings"][0]["code"]), &report["findings"][0]["repaired"]),
        ("count_wrong".into(), &json!(true))
    );
    run(&[], 0).await;
}

#[tokio::test]
async fn a_folder_that_no_stack_has_used_is_neither_passed_nor_made() {
    let parent = tempfile::tempdir().unwrap();
    let data = parent.path().join("mistyped");
    for name in ["audit", "reseal"] {
        let output = binaries::command(name).await.arg("--data").arg(&data).output().await.unwrap();
        let is_explained = String::from_utf8_lossy(&output.stderr).contains("no stack has kept its data in");
        assert!(output.status.code() == Some(1) && is_explained && !data.exists(), "{output:?}");
    }
}
