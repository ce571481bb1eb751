//! Requests that race for one name, one code or one quota.

use futures_util::future::join_all;
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::proofs::{DnsChallenge, MailChallenge, create_challenge, mailbox};
use support::{Answer, World};

fn count(answers: &[Answer], status: u16, code: &str) -> usize {
    answers.iter().filter(|answer| (answer.status, answer.code()) == (status, code)).count()
}

async fn claim(world: &World, name: &str) -> String {
    world.domain(&world.organization("Claimant").await, name, Value::Null).await
}

async fn verified_among(world: &World, domains: &[String]) -> Vec<usize> {
    let answers = join_all(domains.iter().map(|domain| world.get(domain))).await;
    (0..domains.len()).filter(|index| answers[*index].body["verified"] == true).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn fifty_organizations_proving_one_name_leave_one_holder() {
    let world = World::start().await;
    let (mut domains, mut challenges) = (Vec::new(), Vec::new());
    for index in 0..50 {
        domains.push(claim(&world, "acme.example").await);
        challenges.push(DnsChallenge::create(&world, &domains[index]).await);
    }
    let records: Vec<_> = challenges.iter().map(|challenge| [&challenge.value]).collect();
    world.put(&format!("/_dev/dns/{}", challenges[0].name), json!({"txt": records})).await.expect(200);

    let settle = async |challenge: &DnsChallenge| {
        // On a busy machine a lookup can run out of time, and a client would poll again.
        for _ in 0..5 {
            let polled = challenge.poll(&world).await;
            if polled["diagnosis"]["code"] != "lookup_failed" {
                return polled;
            }
        }
        panic!("the lookup keeps failing")
    };
    let polled = join_all(challenges.iter().map(settle)).await;
    let winners: Vec<_> = (0..50).filter(|index| polled[*index]["status"] == "verified").collect();
    assert_eq!(winners.len(), 1);
    assert_eq!(polled.iter().filter(|polled| polled["error"]["code"] == "organization_domain_taken").count(), 49);
    assert_eq!(verified_among(&world, &domains).await, winners);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_owner_racing_an_employee_always_ends_with_the_name() {
    let world = World::start().await;
    for round in 0..6 {
        let name = format!("d{round}.example");
        let domains = [claim(&world, &name).await, claim(&world, &name).await];
        let employee = MailChallenge::create(&world, &domains[0], &format!("alice@{name}")).await;
        let owner = MailChallenge::create(&world, &domains[1], &format!("admin@{name}")).await;
        tokio::join!(employee.complete(&world), owner.complete(&world)).1.expect(200);
        assert_eq!(verified_among(&world, &domains).await, [1]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn thirty_parallel_guesses_get_five_tries() {
    let world = World::start().await;
    let challenge = MailChallenge::create(&world, &claim(&world, "acme.example").await, "admin@acme.example").await;
    let answers = join_all((0..30).map(|n| challenge.answer(&world, challenge.wrong_code(n)))).await;
    assert_eq!((count(&answers, 422, "form_code_incorrect"), count(&answers, 422, "verification_failed")), (5, 25));
    assert_fields(&world.get(&challenge.path).await.expect(200), json!({"status": "failed", "attempts": 5}));
    challenge.complete(&world).await.refused(422, "verification_failed");
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_creates_never_pass_the_quota() {
    let world = World::start().await;
    let domains = format!("/v1/organizations/{}/domains", world.organization("Acme").await);
    let answers = join_all((0..25).map(|n| world.post(&domains, json!({"name": format!("d{n}.example")})))).await;
    assert_eq!((count(&answers, 201, ""), count(&answers, 422, "organization_domain_quota_exceeded")), (10, 15));
    assert_eq!(world.all(&domains).await.len(), 10);
    assert_eq!(world.events("organizationDomain.created").await.len(), 10);
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_creates_of_one_name_or_one_slug_make_one() {
    let world = World::start().await;
    let domains = format!("/v1/organizations/{}/domains", world.organization("Acme").await);
    for (path, body, code) in [
        (domains.as_str(), json!({"name": "acme.example"}), "organization_domain_exists"),
        ("/v1/organizations", json!({"name": "Twin", "slug": "twin"}), "form_identifier_exists"),
    ] {
        let answers = join_all((0..10).map(|_| world.post(path, body.clone()))).await;
        assert_eq!((count(&answers, 201, ""), count(&answers, 409, code)), (1, 9));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_requests_for_a_code_never_pass_the_daily_limit() {
    let world = World::start().await;
    let domain = claim(&world, "acme.example").await;
    let answers = join_all((0..15).map(|_| create_challenge(&world, &domain, json!({"strategy": "email_code"})))).await;
    assert_eq!((count(&answers, 201, ""), count(&answers, 429, "rate_limit_exceeded")), (10, 5));
    assert_eq!(mailbox(&world).await.len(), 10);
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_edits_of_different_fields_all_stay() {
    let world = World::start().await;
    let domain = claim(&world, "acme.example").await;
    let flags = ["verified", "require_user_consent", "allow_email_change", "include_subdomains", "monitor_dns"];
    let answers = join_all(flags.map(|flag| world.patch(&domain, json!({flag: true})))).await;
    assert_eq!(count(&answers, 200, ""), flags.len());
    let edited = world.get(&domain).await.expect(200);
    assert!(flags.iter().all(|flag| edited[flag] == true), "{edited}");
}
