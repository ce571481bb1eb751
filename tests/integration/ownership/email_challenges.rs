//! The `email_code` challenge: its mail, its tries and its limits.

use serde_json::{Value, json};
use support::checks::{assert_fields, sent};
use support::proofs::{MailChallenge, code_in, create_challenge, mailbox, path_of};
use support::world::{DAY, MINUTE};
use support::{Answer, World, text};

const ADMIN: &str = "admin@acme.example";

async fn pending() -> (World, String, MailChallenge) {
    let world = World::start().await;
    let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
    let challenge = MailChallenge::create(&world, &domain, ADMIN).await;
    (world, domain, challenge)
}

async fn send_code(world: &World, domain: &str) -> Answer {
    create_challenge(world, domain, json!({"strategy": "email_code"})).await
}

#[tokio::test]
async fn the_code_is_in_the_mail_and_nowhere_else() {
    let (world, proxy) = World::behind_proxy().await;
    let domain = world.domain(&world.organization("<b>Acme</b>").await, "bücher.example", Value::Null).await;
    let challenge = send_code(&world, &domain).await.expect(201);
    let expire_at = challenge["created_at"].as_u64().unwrap() + 10 * MINUTE * 1000;
    assert_fields(&challenge, json!({"status": "pending", "nonce": null, "record": null, "expire_at": expire_at}));
    let [mail] = &mailbox(&world).await[..] else { panic!("expected one mail") };
    let (code, html) = (code_in(&text(&mail["text"])), text(&mail["html"]));
    assert_eq!(mail["to"], "admin@xn--bcher-kva.example");
    assert!(html.contains(&code) && html.contains("Acme") && !html.contains("<b>"), "{html}");

    let answered =
        world.post(&format!("{}/answer", path_of(&domain, &challenge)), json!({"code": code})).await.expect(200);
    assert_fields(&answered, json!({"status": "verified", "attempts": 1}));
    assert_fields(
        &world.get(&domain).await.expect(200),
        json!({"verified": true, "verification_method": "email_code"}),
    );
    // Quoted, because six digits can also be part of a time or a digest.
    let shown = json!([challenge, answered, world.all("/v1/events").await]).to_string();
    assert!(!shown.contains(&format!("\"{code}\"")));
    assert!(!sent(&proxy.take_all_calls(), &format!("\\\"{code}\\\"")));
}

#[tokio::test]
async fn a_code_may_have_spaces_or_dashes_or_be_a_number() {
    let (world, domain, _) = pending().await;
    let spellings: [fn(&str) -> Value; 3] = [
        |code| json!(format!(" {} {} ", &code[..3], &code[3..])),
        |code| json!(format!("{}-{}", &code[..3], &code[3..])),
        |code| json!(code.parse::<u32>().unwrap()),
    ];
    for spell in spellings {
        let challenge = MailChallenge::create(&world, &domain, ADMIN).await;
        assert_eq!(challenge.answer(&world, spell(&challenge.code)).await.expect(200)["status"], "verified");
    }
    // A short number is padded, so it is a real guess.
    let challenge = MailChallenge::create(&world, &domain, ADMIN).await;
    challenge.answer(&world, if challenge.code == "000007" { 8 } else { 7 }).await.refused(422, "form_code_incorrect");
}

#[tokio::test]
async fn what_is_not_six_digits_costs_no_try() {
    let (world, _, challenge) = pending().await;
    for code in [
        json!("12345"),
        json!("1234567"),
        json!("abcdef"),
        json!(""),
        json!(-1),
        json!(1.5),
        json!(1_000_000),
        json!(null),
        json!([]),
    ] {
        challenge.answer(&world, code).await.invalid("code");
    }
    assert_eq!(challenge.complete(&world).await.expect(200)["attempts"], 1);
}

#[tokio::test]
async fn the_fifth_try_can_succeed_and_a_sixth_cannot() {
    let (world, domain, challenge) = pending().await;
    for n in 0..5 {
        let error = challenge.answer(&world, challenge.wrong_code(n)).await.refused(422, "form_code_incorrect");
        assert_eq!(error["meta"]["attempts_left"], 4 - n);
    }
    challenge.complete(&world).await.refused(422, "verification_failed");
    assert_fields(&world.get(&challenge.path).await.expect(200), json!({"status": "failed", "attempts": 5}));
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);

    let challenge = MailChallenge::create(&world, &domain, ADMIN).await;
    for n in 0..4 {
        challenge.answer(&world, challenge.wrong_code(n)).await.refused(422, "form_code_incorrect");
    }
    assert_eq!(challenge.complete(&world).await.expect(200)["status"], "verified");
}

#[tokio::test]
async fn a_late_or_replaced_code_has_expired() {
    let (world, domain, replaced) = pending().await;
    let late = MailChallenge::create(&world, &domain, ADMIN).await;
    replaced.complete(&world).await.refused(422, "verification_expired");
    world.advance(10 * MINUTE).await;
    late.complete(&world).await.refused(422, "verification_expired");
    assert_eq!(world.get(&late.path).await.expect(200)["status"], "expired");
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn changing_the_address_ends_the_challenge_for_good() {
    let (world, domain, challenge) = pending().await;
    world.patch(&domain, json!({"affiliation_email_address": "Admin@ACME.example"})).await.expect(200);
    assert_eq!(world.get(&challenge.path).await.expect(200)["status"], "pending");
    for address in ["alice@acme.example", ADMIN] {
        world.patch(&domain, json!({"affiliation_email_address": address})).await.expect(200);
        challenge.complete(&world).await.refused(422, "verification_expired");
    }
}

#[tokio::test]
async fn a_used_code_does_not_verify_again() {
    let (world, domain, challenge) = pending().await;
    challenge.complete(&world).await.expect(200);
    challenge.answer(&world, challenge.wrong_code(0)).await.refused(422, "form_code_incorrect");
    world.patch(&domain, json!({"verified": false})).await.expect(200);
    challenge.complete(&world).await;
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn a_code_goes_only_to_one_plain_mailbox_at_exactly_the_domain() {
    let (world, domain, _) = pending().await;
    for (address, code) in [
        ("admin@other.example", "affiliation_email_mismatch"),
        ("admin@eu.acme.example", "affiliation_email_mismatch"),
        ("admin@acme.example.other.example", "affiliation_email_mismatch"),
        ("admin", "form_param_invalid"),
        ("jörg@acme.example", "form_param_invalid"),
        ("a@other.example,admin@acme.example", "form_param_invalid"),
        ("admin\r\nBcc: a@acme.example", "form_param_invalid"),
        ("\"a@other.example\"@acme.example", "form_param_invalid"),
        ("a%other.example@acme.example", "form_param_invalid"),
        ("other.example!a@acme.example", "form_param_invalid"),
        ("=?utf-8?q?a=40other.example?=@acme.example", "form_param_invalid"),
    ] {
        let request = json!({"strategy": "email_code", "affiliation_email_address": address});
        let error = create_challenge(&world, &domain, request).await.refused(422, code);
        assert_eq!(error["meta"]["param"], "affiliation_email_address");
        world.patch(&domain, json!({"affiliation_email_address": address})).await.refused(422, code);
    }
    assert_eq!(mailbox(&world).await.len(), 1);
    MailChallenge::create(&world, &domain, "O'Neil+IT@Acme.example").await;
    assert_eq!(mailbox(&world).await[0]["to"], "o'neil+it@acme.example");
    assert_eq!(world.get(&domain).await.expect(200)["affiliation_email_address"], "o'neil+it@acme.example");
}

#[tokio::test]
async fn a_name_gets_ten_codes_a_day_from_one_organization_and_fifty_from_all() {
    let world = World::start().await;
    for _ in 0..5 {
        let organization = world.organization("Claimant").await;
        let domain = world.domain(&organization, "acme.example", Value::Null).await;
        for _ in 0..10 {
            send_code(&world, &domain).await.expect(201);
        }
        world.delete(&domain).await.expect(204);
        let added_again = world.domain(&organization, "acme.example", Value::Null).await;
        let refusal = send_code(&world, &added_again).await;
        assert!((DAY - 10 * MINUTE..=DAY).contains(&refusal.header("retry-after").parse().unwrap()));
        refusal.refused(429, "rate_limit_exceeded");
    }
    let latecomer = world.organization("Latecomer").await;
    let domain = world.domain(&latecomer, "acme.example", Value::Null).await;
    send_code(&world, &domain).await.refused(429, "rate_limit_exceeded");
    assert_eq!(mailbox(&world).await.len(), 50);
    send_code(&world, &world.domain(&latecomer, "other.example", Value::Null).await).await.expect(201);
    world.advance(DAY).await;
    send_code(&world, &domain).await.expect(201);
}
