//! Users, identities and domains as the first release stored them, in states that its frozen table lacks.

use homerealm::local::TABLE;
use serde_json::{Value, json};
use support::checks::rows;
use support::proxy::Proxy;
use support::tenant::{Person, Tenant};
use support::{World, text};

use super::{ALICE, Acme};

async fn start() -> (Acme, Proxy) {
    let (world, proxy) = World::behind_proxy().await;
    (Acme::with(world, None, Value::Null).await, proxy)
}

/// Takes out what format 1 did not know. It noted `home` for every user.
async fn downgrade(proxy: &Proxy, home: Option<&str>) {
    for item in rows(&proxy.bypass("Scan", json!({"TableName": TABLE})).await["Items"]) {
        let mut data: Value = serde_json::from_str(item["data"]["S"].as_str().unwrap_or("{}")).unwrap();
        match text(&item["type"]["S"]).as_str() {
            "user" => {
                data.as_object_mut().unwrap().remove("past");
                data["home_organization"] = json!(home);
                for identity in data["identities"].as_array_mut().unwrap() {
                    let later = ["origin", "is_opaque", "is_vouched_for", "times_remapped"];
                    identity.as_object_mut().unwrap().retain(|name, _| !later.contains(&name.as_str()));
                }
            }
            "domain_succession" => {
                let holdings = rows(&data["holdings"]);
                let (first, last) = (&holdings[0], &holdings[holdings.len() - 1]);
                let changed_hands_at = (first["organization_id"] != last["organization_id"]).then(|| &last["from"]);
                data = json!({"name": data["name"], "latest_owner": last["organization_id"], "changed_hands_at": changed_hands_at});
            }
            _ => continue,
        }
        let mut item = item.clone();
        item["data"]["S"] = data.to_string().into();
        proxy.bypass("PutItem", json!({"TableName": TABLE, "Item": item})).await;
    }
}

#[tokio::test]
async fn a_folded_subject_is_still_found_and_then_keeps_its_true_spelling() {
    let (acme, proxy) = start().await;
    let alice = acme.user_of("abc9@idp", ALICE).await;
    let bob = Person::sign_up(&acme, "bob@acme.example").await;
    downgrade(&proxy, Some(&acme.tenant.id)).await;

    assert_eq!(acme.user_of("ABC9@idp", "bob@acme.example").await["id"], bob.id);
    acme.sign_in("AbC9@idp", &[("email", "carol@acme.example")]).await.refused(409, "account_link_required");
    assert_eq!(acme.user_of("aBc9@idp", ALICE).await["id"], alice["id"]);
    let renamed = acme.user_of("aBc9@idp", "alice.ng@acme.example").await;
    assert_eq!((&renamed["id"], &renamed["identities"][0]["id"]), (&alice["id"], &alice["identities"][0]["id"]));
    assert_ne!(acme.user_of("AbC9@idp", "carol@acme.example").await["id"], alice["id"]);
}

#[tokio::test]
async fn an_unverified_user_whose_past_is_unknown_is_reached_only_by_that_address_or_by_hand() {
    let (acme, proxy) = start().await;
    let (alice, bob) = (acme.user_of("emp-7", ALICE).await, acme.user_of("emp-8", "bob@acme.example").await);
    acme.set_address(&alice, "alice@home.example", false).await;
    acme.set_address(&bob, "robert@acme.example", false).await;
    downgrade(&proxy, None).await;

    assert_eq!(acme.user_of("emp-8", "robert@acme.example").await["id"], bob["id"]);
    let error = acme.sign_in("emp-7", &[("email", ALICE)]).await.refused(409, "account_link_required");
    acme.link_by_hand(&error).await.expect(201);
    assert_eq!(acme.user_of("emp-7", ALICE).await["id"], alice["id"]);
}

#[tokio::test]
async fn a_change_of_owner_before_the_upgrade_passes_on_only_those_linked_since() {
    for is_home_the_buyer in [false, true] {
        let (acme, proxy) = start().await;
        let (alice, _) = (Person::sign_up(&acme, ALICE).await, Person::sign_up(&acme, "bob@acme.example").await);
        acme.delete(&acme.tenant.domain).await.expect(204);
        let buyer = Tenant::new(&acme, "acme.example", Value::Null).await;
        let theirs = acme.world.connection(&buyer.id, &["acme.example"], Value::Null).await;
        let error = acme.sign_in_through(&theirs, ALICE).await.refused(409, "account_link_required");
        acme.link_by_hand(&error).await.expect(201);
        let carol = Person::sign_up(&acme, "carol@acme.example").await;
        downgrade(&proxy, Some(if is_home_the_buyer { &buyer.id } else { &acme.tenant.id })).await;

        assert_eq!(acme.sign_in_through(&theirs, ALICE).await.expect(200)["user"]["id"], alice.id);
        acme.sign_in_through(&theirs, "bob@acme.example").await.refused(409, "account_link_required");
        let answer = acme.sign_in_through(&theirs, "carol@acme.example").await;
        assert_eq!(answer.body["user"]["id"] == carol.id, is_home_the_buyer, "{}", answer.text);
    }
}

#[tokio::test]
async fn a_subdomain_that_was_given_up_before_the_upgrade_passes_nobody_to_its_parent() {
    let (acme, proxy) = start().await;
    Person::sign_up(&acme, "ceo@eu.acme.example").await;
    acme.delete(&Tenant::new(&acme, "eu.acme.example", Value::Null).await.domain).await.expect(204);
    downgrade(&proxy, None).await;
    acme.tenant.set(json!({"include_subdomains": true})).await;
    acme.sign_in("ceo@eu.acme.example", &[]).await.refused(409, "account_link_required");
}

#[tokio::test]
async fn a_namesake_who_is_spelled_as_the_folded_subject_gets_their_own_user() {
    let (acme, proxy) = start().await;
    let alice = acme.user_of("abc9@idp", ALICE).await;
    let bob = Person::sign_up(&acme, "bob@acme.example").await;
    downgrade(&proxy, Some(&acme.tenant.id)).await;

    assert_eq!(acme.user_of("abc9@idp", "bob@acme.example").await["id"], bob.id);
    assert_eq!(acme.user_of("aBc9@idp", ALICE).await["id"], alice["id"]);
}

#[tokio::test]
async fn a_subdomains_people_still_sign_in_whatever_has_become_of_its_parent() {
    const CEO: &str = "ceo@eu.acme.example";
    let (acme, proxy) = start().await;
    let branch = Tenant::new(&acme, "eu.acme.example", Value::Null).await;
    let theirs = acme.world.connection(&branch.id, &["eu.acme.example"], Value::Null).await;
    let ceo = acme.sign_in_through(&theirs, CEO).await.expect(200)["user"]["id"].take();
    acme.delete(&acme.tenant.domain).await.expect(204);
    Tenant::new(&acme, "acme.example", json!({"include_subdomains": true})).await;
    downgrade(&proxy, None).await;

    assert_eq!(acme.sign_in_through(&theirs, CEO).await.expect(200)["user"]["id"], ceo);
}

#[tokio::test]
async fn a_parents_people_still_sign_in_though_their_subdomain_once_had_another_owner() {
    const CEO: &str = "ceo@eu.acme.example";
    let (acme, proxy) = start().await;
    acme.delete(&Tenant::new(&acme, "eu.acme.example", Value::Null).await.domain).await.expect(204);
    acme.tenant.set(json!({"include_subdomains": true})).await;
    let ceo = acme.user_of("emp-1", CEO).await;
    downgrade(&proxy, None).await;

    assert_eq!(acme.user_of("emp-1", CEO).await["id"], ceo["id"]);
}
