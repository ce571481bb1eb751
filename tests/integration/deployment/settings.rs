//! The deployment's settings.

use homerealm_core::{App, Process, settings};
use serde_json::{Value, json};
use support::World;
use support::checks::assert_fields;

const SETTINGS: &str = "/v1/settings";

#[tokio::test]
async fn an_absent_setting_stays_and_null_restores_its_default() {
    let world = World::start().await;
    let defaults = world.get(SETTINGS).await.expect(200);
    assert_fields(
        &defaults,
        json!({
            "verified_domains_enabled": true, "default_role": "org:member", "max_domains_per_organization": 10,
            "enrollment_modes": ["manual_invitation", "automatic_invitation", "automatic_suggestion"],
            "blocked_domains": [], "allowed_domains": [], "sso_proof": "ownership", "dns_brand": "authn",
            "default_strategies": ["password", "email_code"],
        }),
    );
    let roles = Vec::from_iter(defaults["roles"].as_object().unwrap().keys());
    assert_eq!(roles, ["org:admin", "org:developer", "org:manager", "org:member"]);

    let changes = json!({"roles": {"guest": []}, "default_role": "guest", "blocked_domains": ["own.example"], "sso_proof": "dns"});
    world.set(changes.clone()).await;
    world.set(json!({"rate_limits": {"dns_polls_per_ticket": 5}})).await;
    let changed = world.get(SETTINGS).await.expect(200);
    assert_fields(&changed, changes);
    assert_fields(&changed["rate_limits"], json!({"dns_polls_per_ticket": 5, "ticket_starts_per_address": 6}));
    let nulls =
        json!({"roles": null, "default_role": null, "blocked_domains": null, "sso_proof": null, "rate_limits": null});
    assert_eq!(world.patch(SETTINGS, nulls).await.expect(200), defaults);
}

#[tokio::test]
async fn a_bad_setting_is_named_and_changes_nothing() {
    let world = World::start().await;
    let before = world.get(SETTINGS).await.expect(200);
    for (param, value) in [
        ("enrollment_modes", json!([])),
        ("enrollment_modes", json!(["manual_invitation", "manual_invitation"])),
        ("default_role", json!("org:emperor")),
        ("roles", json!({"org:member": ["two words"]})),
        ("max_domains_per_organization", json!(0)),
        ("max_domains_per_organization", json!(101)),
        ("blocked_domains", json!(["*.example"])),
        ("allowed_domains", json!(vec!["a.example"; 1001])),
        ("sso_proof", json!("none")),
        ("dns_brand", json!("My App")),
        ("default_strategies", json!(["enterprise_sso"])),
        ("rate_limits", json!({"dns_polls_per_ticket": 0})),
    ] {
        world.patch(SETTINGS, json!({"verified_domains_enabled": false, param: value})).await.invalid(param);
    }
    world.patch(SETTINGS, json!({"roles": {"guest": []}})).await.invalid("default_role");
    let long_names: Vec<_> = (0..1000).map(|n| format!("{n:060}.{n:060}.{n:060}.example")).collect();
    world.patch(SETTINGS, json!({"blocked_domains": long_names})).await.refused(422, "form_param_invalid");
    assert_eq!(world.get(SETTINGS).await.expect(200), before);
}

#[tokio::test]
async fn a_change_reaches_another_process_within_ten_seconds() {
    let world = World::start().await;
    let other = App::from_variables(&world.stack.function_env, Process::default()).unwrap();
    assert_eq!(settings::current(&other).await.unwrap().dns_brand, "authn");
    world.set(json!({"dns_brand": "ours"})).await;
    other.clock().advance(10_000);
    assert_eq!(settings::current(&other).await.unwrap().dns_brand, "ours");
}

#[tokio::test]
async fn with_domains_turned_off_none_can_be_added_by_any_route() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    world.set(json!({"verified_domains_enabled": false})).await;
    let connection = json!({"organization_id": acme, "protocol": "saml", "name": "IdP", "domains": ["acme.example"]});
    for answer in [
        world.post(&format!("/v1/organizations/{acme}/domains"), json!({"name": "acme.example"})).await,
        world.post("/v1/enterprise-connections", connection).await,
    ] {
        answer.refused(403, "organization_domains_not_enabled");
    }
}

#[tokio::test]
async fn a_mode_that_is_turned_off_cannot_be_chosen_and_a_domain_already_in_it_can_still_be_edited() {
    let world = World::start().await;
    let acme = world.organization("Acme").await;
    let automatic = json!({"enrollment_mode": "automatic_invitation"});
    let earlier = world.domain(&acme, "earlier.example", automatic.clone()).await;
    world.set(json!({"enrollment_modes": ["manual_invitation"]})).await;
    let later = world.domain(&acme, "later.example", Value::Null).await;
    world.patch(&later, automatic.clone()).await.refused(422, "enrollment_mode_not_enabled");
    assert_fields(&world.patch(&earlier, json!({"sync_profile": false})).await.expect(200), automatic);
}
