//! The `domain_dns_txt` challenge against the local zone: its record, its diagnosis and its life.

use homerealm_core::api_keys::Scope;
use serde_json::{Value, json};
use support::checks::assert_fields;
use support::proofs::{DnsChallenge, create_challenge, path_of, prove_by_dns};
use support::world::{DAY, MINUTE};
use support::{World, id, text};

async fn pending(name: &str) -> (World, String, DnsChallenge) {
    let world = World::start().await;
    let domain = world.domain(&world.organization("Acme").await, name, Value::Null).await;
    let challenge = DnsChallenge::create(&world, &domain).await;
    (world, domain, challenge)
}

#[tokio::test]
async fn exactly_the_record_that_the_api_shows_verifies() {
    let world = World::start().await;
    let domain = world.domain(&world.organization("Acme").await, "eu.acme.example", Value::Null).await;
    let challenge = create_challenge(&world, &domain, json!({"strategy": "domain_dns_txt"})).await.expect(201);
    let (name, value) = ("_authn-domain-verify.eu.acme.example", text(&challenge["record"]["value"]));
    let token = value.strip_prefix("authn_").unwrap();
    assert!(token.len() >= 32 && token.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')), "{token}");
    assert!(id(&challenge).starts_with("cha_"));
    assert_fields(
        &challenge,
        json!({
            "object": "challenge", "strategy": "domain_dns_txt", "status": "pending", "attempts": 0,
            "diagnosis": null, "error": null, "nonce": format!("{name} TXT \"{value}\""),
            "record": {"type": "TXT", "name": name, "relative_name": "_authn-domain-verify.eu", "value": value},
            "expire_at": challenge["created_at"].as_u64().unwrap() + 7 * DAY * 1000,
        }),
    );
    assert_eq!(world.get(&domain).await.expect(200)["current_challenge_id"], challenge["id"]);

    world.publish_txt(name, &value).await;
    assert_fields(
        &world.get(&path_of(&domain, &challenge)).await.expect(200),
        json!({"status": "verified", "diagnosis": null}),
    );
    let verified = world.get(&domain).await.expect(200);
    assert_fields(&verified, json!({"verified": true, "verification_method": "dns", "proof": "ownership"}));
    assert!(verified["verified_at"].as_i64() >= challenge["created_at"].as_i64());
}

#[tokio::test]
async fn a_record_is_joined_trimmed_and_unquoted_and_then_compared_exactly() {
    type Records = fn(&str) -> Value;
    let cases: [(&str, Records, bool); 11] = [
        ("two strings of one record", |value| json!([[value[..9], value[9..]]]), true),
        ("two separate records", |value| json!([[value[..9]], [value[9..]]]), false),
        ("literal quotes", |value| json!([[format!("\"{value}\"")]]), true),
        ("two pairs of quotes", |value| json!([[format!("\"\"{value}\"\"")]]), false),
        ("one quote", |value| json!([[format!("\"{value}")]]), false),
        ("a trailing space", |value| json!([[format!("{value} ")]]), true),
        ("inside other text", |value| json!([[format!("x{value}y")]]), false),
        ("capitals", |value| json!([[value.to_uppercase()]]), false),
        ("cut short", |value| json!([[value[..value.len() - 1]]]), false),
        ("among others", |value| json!([["v=spf1 -all"], [value], [""]]), true),
        (
            "too much for UDP",
            |value| (0..20).map(|n| json!([format!("{n:0100}")])).chain([json!([value])]).collect(),
            true,
        ),
    ];
    let (world, domain, _) = pending("acme.example").await;
    for (case, records, verifies) in cases {
        let challenge = DnsChallenge::create(&world, &domain).await;
        world
            .put(&format!("/_dev/dns/{}", challenge.name), json!({"txt": records(&challenge.value)}))
            .await
            .expect(200);
        let polled = challenge.poll(&world).await;
        let expected = if verifies { json!(["verified", null]) } else { json!(["pending", "value_mismatch"]) };
        assert_eq!(json!([polled["status"], polled["diagnosis"]["code"]]), expected, "{case}");
    }
}

#[tokio::test]
async fn a_diagnosis_says_what_is_wrong_and_how_to_mend_it() {
    let (world, domain, challenge) = pending("eu.acme.example").await;
    let DnsChallenge { name, value, .. } = &challenge;
    assert_fields(&challenge.poll(&world).await["diagnosis"], json!({"code": "record_not_found", "found": []}));
    let rename = "Change its name to _authn-domain-verify.eu.";
    for (place, published, code, advice) in [
        (name.clone(), "authn_old", "value_mismatch", value.as_str()),
        (format!("{name}.acme.example"), value, "zone_name_doubled", rename),
        (format!("{name}.eu.acme.example"), value, "zone_name_doubled", rename),
        ("eu.acme.example".into(), value, "record_at_apex", rename),
        ("acme.example".into(), value, "record_at_apex", rename),
    ] {
        world.publish_txt(&place, published).await;
        let polled = challenge.poll(&world).await;
        assert_eq!(polled["status"], "pending", "{place}");
        assert_fields(&polled["diagnosis"], json!({"code": code, "found": [published]}));
        assert!(text(&polled["diagnosis"]["message"]).contains(advice), "{polled}");
        world.delete(&format!("/_dev/dns/{place}")).await.expect(204);
    }
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn a_cname_is_followed_and_a_loop_of_them_is_a_failed_lookup() {
    let (world, _, challenge) = pending("acme.example").await;
    world.put(&format!("/_dev/dns/{}", challenge.name), json!({"cname": "proof.host.test"})).await.expect(200);
    assert_eq!(challenge.poll(&world).await["diagnosis"]["code"], "record_not_found");
    world.put("/_dev/dns/proof.host.test", json!({"cname": challenge.name})).await.expect(200);
    assert_eq!(challenge.poll(&world).await["diagnosis"]["code"], "lookup_failed");
    world.publish_txt("proof.host.test", &challenge.value).await;
    assert_eq!(challenge.poll(&world).await["status"], "verified");
}

#[tokio::test]
async fn an_empty_answer_and_a_read_keys_poll_both_look_the_record_up() {
    let (world, domain, challenge) = pending("acme.example").await;
    world.publish_txt(&challenge.name, &challenge.value).await;
    let answer = format!("{}/answer", challenge.path);
    world.post(&answer, json!({"code": "123456"})).await.invalid("code");
    assert_eq!(world.post(&answer, Value::Null).await.expect(200)["status"], "verified");

    let challenge = DnsChallenge::create(&world, &domain).await;
    world.publish_txt(&challenge.name, &challenge.value).await;
    assert_eq!(world.with_scope(Scope::Read).await.get(&challenge.path).await.expect(200)["status"], "verified");
}

#[tokio::test]
async fn a_replaced_challenge_verifies_nothing() {
    let (world, domain, first) = pending("acme.example").await;
    let second = DnsChallenge::create(&world, &domain).await;
    assert_eq!(first.complete(&world).await["status"], "expired");
    assert_eq!(second.poll(&world).await["diagnosis"]["code"], "value_mismatch");
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn a_challenge_lives_seven_days() {
    let (world, domain, challenge) = pending("acme.example").await;
    world.advance(7 * DAY - 5 * MINUTE).await;
    assert_eq!(challenge.poll(&world).await["status"], "pending");
    world.advance(5 * MINUTE).await;
    assert_fields(&challenge.complete(&world).await, json!({"status": "expired", "diagnosis": null}));
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn a_domain_stays_verified_during_a_new_challenge_unless_it_is_reset() {
    let (world, domain, challenge) = pending("acme.example").await;
    challenge.complete(&world).await;
    world.delete(&format!("/_dev/dns/{}", challenge.name)).await.expect(204);
    assert_eq!(challenge.poll(&world).await["status"], "verified");
    assert_eq!(DnsChallenge::create(&world, &domain).await.poll(&world).await["status"], "pending");
    world.advance(8 * DAY).await;
    world.sweep().await;
    assert_eq!(world.get(&domain).await.expect(200)["verified"], true);

    let reset = json!({"strategy": "domain_dns_txt", "reset_verification": true});
    let reset = create_challenge(&world, &domain, reset).await.expect(201);
    let expected = json!({"verified": false, "proof": null, "current_challenge_id": reset["id"]});
    assert_fields(&world.get(&domain).await.expect(200), expected);
}

#[tokio::test]
async fn a_record_that_is_still_published_does_not_undo_the_operators_unverifying() {
    let (world, domain, first) = pending("acme.example").await;
    first.complete(&world).await;
    let second = DnsChallenge::create(&world, &domain).await;
    world.patch(&domain, json!({"verified": false})).await.expect(200);
    first.poll(&world).await;
    assert_eq!(second.complete(&world).await["status"], "expired");
    assert_eq!(world.get(&domain).await.expect(200)["verified"], false);
}

#[tokio::test]
async fn one_organizations_record_proves_nothing_for_another() {
    let (world, _, challenge) = pending("acme.example").await;
    let rival = world.domain(&world.organization("Rival").await, "acme.example", Value::Null).await;
    world.publish_txt(&challenge.name, &challenge.value).await;
    assert_eq!(DnsChallenge::create(&world, &rival).await.poll(&world).await["diagnosis"]["code"], "value_mismatch");
    let under_rival = format!("{rival}/challenges/{}", challenge.path.rsplit('/').next().unwrap());
    world.get(&under_rival).await.refused(404, "resource_not_found");
}

#[tokio::test]
async fn the_brand_changes_new_records_and_leaves_issued_ones() {
    let (world, domain, issued) = pending("acme.example").await;
    world.set(json!({"dns_brand": "my-app"})).await;
    assert_eq!(issued.complete(&world).await["status"], "verified");
    let branded = prove_by_dns(&world, &domain).await;
    assert_eq!(
        (&branded["status"], &branded["record"]["name"]),
        (&json!("verified"), &json!("_my-app-domain-verify.acme.example"))
    );
    assert!(text(&branded["record"]["value"]).starts_with("my-app_"));
}

#[tokio::test]
async fn a_bad_request_leaves_the_current_challenge() {
    let (world, domain, challenge) = pending("acme.example").await;
    let with_address = json!({"strategy": "domain_dns_txt", "affiliation_email_address": "admin@acme.example"});
    for (request, param) in [
        (Value::Null, "strategy"),
        (json!({"strategy": "http"}), "strategy"),
        (with_address, "affiliation_email_address"),
    ] {
        create_challenge(&world, &domain, request).await.invalid(param);
    }
    assert_eq!(challenge.complete(&world).await["status"], "verified");
}
