//! Which names an organization can add, and how they are normalized.

use serde_json::{Value, json};
use support::{Answer, World, text};

async fn add(world: &World, organization: &str, name: &str) -> Answer {
    world.post(&format!("/v1/organizations/{organization}/domains"), json!({"name": name})).await
}

/// A valid name of this length.
fn name_of(length: usize) -> String {
    let labels = format!("{0}.{0}.{0}.example", "a".repeat(63));
    format!("{}.{labels}", "b".repeat(length - labels.len() - 1))
}

#[tokio::test]
async fn what_people_type_is_one_name() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    for (typed, stored) in [
        ("acme.example", "acme.example"),
        ("bücher.example", "xn--bcher-kva.example"),
        ("straße.example", "xn--strae-oqa.example"),
        ("strasse.example", "strasse.example"),
        ("3m--x.example", "3m--x.example"),
        (&name_of(232), &name_of(232)),
    ] {
        assert_eq!(add(&world, &acme, typed).await.expect(201)["name"], stored);
    }
    for typed in [
        "Acme.EXAMPLE.",
        " \tacme.example\n",
        "@acme.example",
        "https://acme.example/",
        "HTTP://Acme.example/login?next=1",
        "ａｃｍｅ。example",
        "BÜCHER.example",
        "bu\u{308}cher.example",
        "XN--BCHER-KVA.example",
    ] {
        add(&world, &acme, typed).await.refused(409, "organization_domain_exists");
    }
}

#[tokio::test]
async fn a_name_that_nobody_can_own_is_refused_with_its_reason() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    for (typed, reason) in [
        ("192.0.2.1", "IP address"),
        ("[2001:db8::1]", "IP address"),
        ("https://192.0.2.1/", "IP address"),
        ("*.acme.example", "wildcard"),
        ("acme", "whole name"),
        ("", "whole name"),
        ("co.uk", "public suffix"),
        ("github.io", "public suffix"),
        ("alice@acme.example", "after the @"),
        ("https://acme.example@other.example/", "after the @"),
        ("acme..example", "dot too many"),
        ("acme.example..", "dot too many"),
        ("-acme.example", "letters, digits"),
        ("ac me.example", "letters, digits"),
        ("_acme.example", "letters, digits"),
        ("acme.example:443", "letters, digits"),
        ("acme\0.example", "letters, digits"),
        (&format!("{}.example", "a".repeat(64)), "at most 63"),
        (&format!("{}example", "a.".repeat(32)), "labels"),
        (&name_of(233), "verification record"),
        (&name_of(250), "verification record"),
        (&name_of(254), "at most 253"),
    ] {
        let error = add(&world, &acme, typed).await.refused(422, "organization_domain_invalid");
        assert!(text(&error["message"]).contains(reason), "{typed}: {error}");
        assert_eq!(error["meta"]["param"], "name");
    }
    assert!(world.all(&format!("/v1/organizations/{acme}/domains")).await.is_empty());
}

#[tokio::test]
async fn mail_providers_are_refused_unless_the_operator_allows_them() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    for (name, code) in [
        ("GMail.com.", "organization_domain_common"),
        ("outlook.com", "organization_domain_common"),
        ("proton.me", "organization_domain_common"),
        ("mailinator.com", "organization_domain_disposable"),
        ("team.mailinator.com", "organization_domain_disposable"),
    ] {
        add(&world, &acme, name).await.refused(422, code);
        let verified = json!({"name": name, "verified": true});
        world.post(&format!("/v1/organizations/{acme}/domains"), verified).await.refused(422, code);
    }
    world.set(json!({"allowed_domains": ["Gmail.com", "mailinator.com", "co.uk"]})).await;
    add(&world, &acme, "gmail.com").await.expect(201);
    add(&world, &acme, "mailinator.com").await.expect(201);
    add(&world, &acme, "co.uk").await.refused(422, "organization_domain_invalid");
}

#[tokio::test]
async fn a_blocked_name_is_refused_with_its_subdomains_even_if_it_is_allowed_too() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    world.set(json!({"blocked_domains": ["@Own.example."], "allowed_domains": ["own.example"]})).await;
    for name in ["own.example", "app.own.example"] {
        add(&world, &acme, name).await.refused(422, "organization_domain_blocked");
    }
    add(&world, &acme, "known.example").await.expect(201);
}

#[tokio::test]
async fn the_quota_counts_the_names_that_an_organization_has_now() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let mut last = String::new();
    for n in 0..10 {
        last = world.domain(&acme, &format!("d{n}.example"), Value::Null).await;
    }
    add(&world, &acme, "more.example").await.refused(422, "organization_domain_quota_exceeded");
    add(&world, &world.organization("Other").await, "more.example").await.expect(201);
    world.delete(&last).await.expect(204);
    add(&world, &acme, "more.example").await.expect(201);
    world.set(json!({"max_domains_per_organization": 11})).await;
    add(&world, &acme, "d9.example").await.expect(201);
}
