//! What an SSO sign-in gets in the organization.

use serde_json::{Value, json};
use support::saml_idp::SamlVisit;
use support::sso_flow::Pending;
use support::tenant::{Tenant, invites, joins, requests, suggests};
use support::{id, text};

use super::{ALICE, Acme};

fn manual(consent: bool) -> Value {
    json!({"enrollment_mode": "manual_invitation", "require_user_consent": consent})
}

#[tokio::test]
async fn each_mode_gives_its_outcome_once() {
    let acme = Acme::saml(json!({"default_role": "org:developer"})).await;
    let table = [
        (manual(false), "none"),
        (manual(true), "none"),
        (invites(), "invitation"),
        (requests(), "membership_request"),
        (suggests(), "suggestion"),
        (joins(), "membership"),
    ];
    for (number, (mode, outcome)) in table.into_iter().enumerate() {
        acme.tenant.set(mode).await;
        let address = format!("person{number}@acme.example");
        let enrollment = acme.sign_in(&address, &[]).await.expect(200)["enrollment"].take();
        assert_eq!(enrollment["outcome"], outcome);
        assert!(outcome == "none" || enrollment[outcome]["role"] == "org:developer", "{enrollment}");
        assert_eq!(acme.sign_in(&address, &[]).await.expect(200)["enrollment"], enrollment);
        assert_eq!(acme.tenant.members().await.len(), usize::from(outcome == "membership"));
    }
}

#[tokio::test]
async fn the_role_is_the_first_that_is_set_and_a_members_never_changes() {
    let acme = Acme::saml(Value::Null).await;
    let role = async |name: &str| {
        let done = acme.sign_in(&format!("{name}@acme.example"), &[]).await.expect(200);
        text(&done["enrollment"]["membership"]["role"])
    };
    assert_eq!(role("a").await, "org:member");
    acme.patch(&acme.tenant.path, json!({"default_role": "org:developer"})).await.expect(200);
    assert_eq!(role("b").await, "org:developer");
    acme.tenant.set(json!({"default_role": "org:manager"})).await;
    assert_eq!(role("c").await, "org:manager");
    acme.configure(json!({"default_role": "org:admin"})).await;
    assert_eq!([role("d").await, role("a").await], ["org:admin", "org:member"]);
}

#[tokio::test]
async fn assigned_membership_ignores_the_mode_but_brings_no_removed_member_back() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    acme.tenant.set(manual(false)).await;
    let (assigned, listed) =
        (Tenant::new(&acme, "one.example", joins()).await, Tenant::new(&acme, "two.example", joins()).await);
    acme.configure(json!({"enabled_organizations": [
        {"organization_id": acme.tenant.id, "assign_membership_on_login": true},
        {"organization_id": assigned.id, "assign_membership_on_login": true},
        {"organization_id": listed.id},
    ]}))
    .await;
    let alice = id(&acme.sign_in(ALICE, &[]).await.expect(200)["user"]);
    let guest = id(&acme.sign_in("guest@two.example", &[]).await.expect(200)["user"]);
    for tenant in [&acme.tenant, &assigned] {
        assert_eq!(tenant.members().await, [alice.as_str(), &guest]);
    }
    assert!(listed.members().await.is_empty());

    acme.delete(&acme.tenant.at(&format!("memberships/{alice}"))).await.expect(204);
    assert_eq!(acme.sign_in(ALICE, &[]).await.expect(200)["enrollment"]["outcome"], "none");
}

#[tokio::test]
async fn a_sign_in_for_another_organization_needs_the_connection_to_serve_it_to_the_end() {
    let acme = Acme::saml(Value::Null).await;
    let subsidiary = acme.organization("Subsidiary").await;
    let entry = json!({"organization_id": subsidiary, "assign_membership_on_login": true});
    acme.configure(json!({"enabled_organizations": [entry]})).await;
    let arrive = async || {
        let pending = Pending::with(&acme, json!({"identifier": ALICE, "organization_id": subsidiary})).await;
        let landing = SamlVisit::start(&acme, &pending.start_url).await.reply_as(ALICE).await;
        (pending, landing)
    };
    let (first, second) = (arrive().await, arrive().await);
    let done = first.0.finish(&first.1).await.expect(200);
    assert_eq!([&done["organization_id"], &done["enrollment"]["membership"]["organization_id"]], [&subsidiary; 2]);
    acme.configure(json!({"enabled_organizations": []})).await;
    second.0.finish(&second.1).await.refused(422, "enterprise_sso_no_connection");
}
