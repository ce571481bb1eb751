//! What each proof is worth, and who gets a name that several organizations claim.

use serde_json::{Value, json};
use support::checks::{assert_fields, column, rows};
use support::proofs::{DnsChallenge, prove_by_dns, prove_by_mail};
use support::{World, id};

const TAKEN: &str = "organization_domain_taken";

/// An organization with a pending claim, and an active connection that lists the name.
struct Claimant {
    organization: String,
    domain: String,
    connection: String,
}

async fn claim(world: &World, name: &str, fields: Value) -> Claimant {
    let organization = world.organization("Claimant").await;
    let domain = world.domain(&organization, name, fields).await;
    let connection = id(&world.connection(&organization, &[name], Value::Null).await);
    Claimant { organization, domain, connection }
}

impl Claimant {
    async fn proof(&self, world: &World) -> Value {
        world.get(&self.domain).await.expect(200)["proof"].clone()
    }

    async fn gets(&self, world: &World, address: &str) -> bool {
        world.routed(address).await == [self.connection.clone()]
    }
}

#[tokio::test]
async fn only_the_five_administrative_mailboxes_show_ownership() {
    let world = World::start().await;
    let owners =
        ["admin", "Administrator", "hostmaster", "postmaster", "webmaster"].map(|mailbox| (mailbox, "ownership"));
    let employees = ["alice", "admin+x", "admins", "root"].map(|mailbox| (mailbox, "affiliation"));
    for (n, (mailbox, proof)) in owners.into_iter().chain(employees).enumerate() {
        let claimant = claim(&world, &format!("d{n}.example"), Value::Null).await;
        prove_by_mail(&world, &claimant.domain, &format!("{mailbox}@d{n}.example")).await.expect(200);
        assert_eq!(claimant.proof(&world).await, proof, "{mailbox}");
        assert_eq!(claimant.gets(&world, &format!("bob@d{n}.example")).await, proof == "ownership", "{mailbox}");
    }
}

#[tokio::test]
async fn sso_proof_decides_which_proofs_route() {
    let world = World::start().await;
    let names = ["employee.test", "mailbox.test", "dns.test", "operator.test"];
    prove_by_mail(&world, &claim(&world, names[0], Value::Null).await.domain, "alice@employee.test").await.expect(200);
    prove_by_mail(&world, &claim(&world, names[1], Value::Null).await.domain, "admin@mailbox.test").await.expect(200);
    prove_by_dns(&world, &claim(&world, names[2], Value::Null).await.domain).await;
    claim(&world, names[3], json!({"verified": true})).await;
    for (setting, weakest) in [("any", 0), ("ownership", 1), ("dns", 2)] {
        world.set(json!({"sso_proof": setting})).await;
        for (rank, name) in names.iter().enumerate() {
            assert_eq!(!world.routed(name).await.is_empty(), rank >= weakest, "{name} under {setting}");
        }
    }
}

#[tokio::test]
async fn a_later_proof_raises_and_never_lowers() {
    let world = World::start().await;
    world.set(json!({"sso_proof": "dns"})).await;
    let acme = claim(&world, "acme.example", Value::Null).await;
    prove_by_mail(&world, &acme.domain, "alice@acme.example").await.expect(200);
    world.patch(&acme.domain, json!({"affiliation_email_address": "admin@acme.example"})).await.expect(200);
    assert_eq!(acme.proof(&world).await, "affiliation");
    prove_by_dns(&world, &acme.domain).await;
    for address in ["alice@acme.example", "admin@acme.example"] {
        prove_by_mail(&world, &acme.domain, address).await.expect(200);
        assert_fields(
            &world.get(&acme.domain).await.expect(200),
            json!({"proof": "ownership", "verification_method": "dns"}),
        );
        assert!(acme.gets(&world, address).await);
    }
}

#[tokio::test]
async fn no_proof_takes_a_name_from_its_owner_and_the_refusal_does_not_name_them() {
    let world = World::start().await;
    let rival = claim(&world, "acme.example", Value::Null).await;
    let owner = claim(&world, "acme.example", Value::Null).await;
    prove_by_mail(&world, &owner.domain, "admin@acme.example").await.expect(200);

    let by_dns = prove_by_dns(&world, &rival.domain).await;
    assert_eq!((&by_dns["status"], &by_dns["error"]["code"]), (&json!("failed"), &json!(TAKEN)));
    let newcomer = format!("/v1/organizations/{}/domains", world.organization("Newcomer").await);
    let refusals = json!([
        by_dns,
        prove_by_mail(&world, &rival.domain, "admin@acme.example").await.refused(409, TAKEN),
        prove_by_mail(&world, &rival.domain, "alice@acme.example").await.refused(409, TAKEN),
        world.patch(&rival.domain, json!({"verified": true})).await.refused(409, TAKEN),
        world.post(&newcomer, json!({"name": "acme.example", "verified": true})).await.refused(409, TAKEN),
    ]);
    assert!(!refusals.to_string().contains(&owner.organization) && !refusals.to_string().contains("Claimant"));
    assert!(world.all(&newcomer).await.is_empty());
    world.post(&newcomer, json!({"name": "acme.example"})).await.expect(201);

    // Dropping a pending claim must not free the owner's name.
    world.delete(&rival.domain).await.expect(204);
    assert!(owner.gets(&world, "bob@acme.example").await);
}

#[tokio::test]
async fn ownership_displaces_affiliation_with_an_event_and_affiliation_does_not() {
    let world = World::start().await;
    world.set(json!({"sso_proof": "any"})).await;
    let (employee, owner) =
        (claim(&world, "acme.example", Value::Null).await, claim(&world, "acme.example", Value::Null).await);
    prove_by_mail(&world, &employee.domain, "alice@acme.example").await.expect(200);
    prove_by_mail(&world, &owner.domain, "bob@acme.example").await.refused(409, TAKEN);
    assert!(employee.gets(&world, "bob@acme.example").await);

    assert_eq!(prove_by_dns(&world, &owner.domain).await["status"], "verified");
    assert!(owner.gets(&world, "bob@acme.example").await);
    let displaced = world.get(&employee.domain).await.expect(200);
    assert_fields(&displaced, json!({"verified": false, "proof": null, "verified_at": null}));
    let events = world.all(&format!("/v1/events?organization_id={}", employee.organization)).await;
    assert_fields(&events[0], json!({"type": "organizationDomain.updated", "data": displaced}));
}

#[tokio::test]
async fn a_freed_name_stops_routing_at_once_and_its_next_owner_inherits_no_connection() {
    let world = World::start().await;
    for way in ["unverify", "delete-domain", "delete-organization"] {
        let name = format!("{way}.example");
        let first = claim(&world, &name, json!({"verified": true})).await;
        assert!(first.gets(&world, &name).await);
        match way {
            "unverify" => world.patch(&first.domain, json!({"verified": false})).await.expect(200),
            "delete-domain" => world.delete(&first.domain).await.expect(204),
            _ => world.delete(&format!("/v1/organizations/{}", first.organization)).await.expect(204),
        };
        assert!(world.routed(&name).await.is_empty(), "{way}");
        let next = world.organization("Next").await;
        world.verified_domain(&next, &name, Value::Null).await;
        assert!(world.routed(&name).await.is_empty(), "{way}");
        let connection = id(&world.connection(&next, &[&name], Value::Null).await);
        // Tidying up after the first owner leaves the name with the next.
        world.sweep().await;
        assert_eq!(world.routed(&name).await, [connection], "{way}");
    }
}

#[tokio::test]
async fn a_challenge_that_failed_stays_failed_when_the_name_is_freed() {
    let world = World::start().await;
    let owner = claim(&world, "acme.example", json!({"verified": true})).await;
    let rival = claim(&world, "acme.example", Value::Null).await;
    let challenge = DnsChallenge::create(&world, &rival.domain).await;
    assert_eq!(challenge.complete(&world).await["status"], "failed");
    world.delete(&owner.domain).await.expect(204);
    assert_eq!(challenge.poll(&world).await["status"], "failed");
    assert_eq!(prove_by_dns(&world, &rival.domain).await["status"], "verified");
}

#[tokio::test]
async fn subdomains_match_on_label_boundaries_and_the_most_specific_owner_wins() {
    let world = World::start().await;
    let parent = claim(&world, "acme.example", json!({"verified": true, "include_subdomains": true})).await;
    let child = claim(&world, "eu.acme.example", Value::Null).await;
    assert!(parent.gets(&world, "bob@x.eu.acme.example").await);
    assert!(parent.gets(&world, "bob@eu.acme.example").await);
    assert!(parent.gets(&world, &format!("bob@{}acme.example", "a.".repeat(110))).await);
    for outside in ["bob@notacme.example", "bob@acme.example.other.test"] {
        assert!(world.routed(outside).await.is_empty(), "{outside}");
    }

    prove_by_dns(&world, &child.domain).await;
    assert!(child.gets(&world, "bob@eu.acme.example").await);
    assert!(parent.gets(&world, "bob@x.eu.acme.example").await);
    world.patch(&child.domain, json!({"include_subdomains": true})).await.expect(200);
    assert!(child.gets(&world, "bob@x.eu.acme.example").await);

    // The child's people are never handed to the parent's identity provider for want of their own.
    world.delete(&format!("/v1/enterprise-connections/{}", child.connection)).await.expect(204);
    assert!(world.routed("bob@eu.acme.example").await.is_empty());
    world.patch(&parent.domain, json!({"include_subdomains": false})).await.expect(200);
    assert!(world.routed("bob@us.acme.example").await.is_empty());
}

#[tokio::test]
async fn include_subdomains_takes_effect_with_ownership_only() {
    let world = World::start().await;
    world.set(json!({"sso_proof": "any"})).await;
    let acme = claim(&world, "acme.example", json!({"include_subdomains": true})).await;
    prove_by_mail(&world, &acme.domain, "alice@acme.example").await.expect(200);
    assert!(world.routed("bob@eu.acme.example").await.is_empty());
    prove_by_dns(&world, &acme.domain).await;
    assert!(acme.gets(&world, "bob@eu.acme.example").await);
}

#[tokio::test]
async fn affiliation_cannot_take_a_name_that_another_organization_covers() {
    let world = World::start().await;
    let owner = claim(&world, "acme.example", json!({"verified": true, "include_subdomains": true})).await;
    let employee = claim(&world, "eu.acme.example", Value::Null).await;
    prove_by_mail(&world, &employee.domain, "alice@eu.acme.example").await.refused(409, TAKEN);
    let own = world.domain(&owner.organization, "eu.acme.example", Value::Null).await;
    prove_by_mail(&world, &own, "alice@eu.acme.example").await.expect(200);
    assert!(owner.gets(&world, "bob@eu.acme.example").await);
}

#[tokio::test]
async fn a_covering_owner_outranks_an_earlier_affiliation_and_its_connection_is_no_longer_ready() {
    let world = World::start().await;
    world.set(json!({"sso_proof": "any"})).await;
    let employee = claim(&world, "eu.acme.example", Value::Null).await;
    prove_by_mail(&world, &employee.domain, "alice@eu.acme.example").await.expect(200);
    let status = format!("/v1/enterprise-connections/{}/domains/status", employee.connection);
    assert!(employee.gets(&world, "bob@eu.acme.example").await);
    assert_eq!(world.get(&status).await.expect(200)["ready"], true);

    let owner = claim(&world, "acme.example", json!({"verified": true, "include_subdomains": true})).await;
    assert!(owner.gets(&world, "bob@eu.acme.example").await);
    let outranked = world.get(&status).await.expect(200);
    assert_fields(&outranked, json!({"ready": false, "trusted_domains": []}));
    assert_eq!(column(rows(&outranked["warnings"]), "code"), ["ownership_proof_needed"]);
}
