//! Large organizations.

use homerealm::local::TABLE;
use homerealm_core::id::{Id, UserId};
use serde_json::{Value, json};
use support::World;
use support::proxy::{Call, Proxy};
use support::tenant::{Person, Tenant, invites, joins, requests};

/// Every item that holds `text` anywhere, apart from events.
pub(super) async fn items_holding(proxy: &Proxy, text: &str) -> Vec<Value> {
    let (mut items, mut request) = (Vec::new(), json!({"TableName": TABLE}));
    loop {
        let page = proxy.bypass("Scan", request.clone()).await;
        let is_wanted = |item: &&Value| item["type"]["S"] != "event" && item.to_string().contains(text);
        items.extend(page["Items"].as_array().unwrap().iter().filter(is_wanted).cloned());
        match page.get("LastEvaluatedKey") {
            Some(key) => request["ExclusiveStartKey"] = key.clone(),
            None => return items,
        }
    }
}

async fn copy_membership(world: &World, proxy: &Proxy, tenant: &Tenant, member: &Person, copies: usize) {
    let key = json!({"pk": {"S": tenant.id}, "sk": {"S": format!("member#{}", member.id)}});
    let item = proxy.bypass("GetItem", json!({"TableName": TABLE, "Key": key})).await["Item"].to_string();
    let copy = |_| {
        let user = UserId::generate(world.stack.app.clock()).to_string();
        json!({"PutRequest": {"Item": serde_json::from_str::<Value>(&item.replace(&member.id, &user)).unwrap()}})
    };
    for batch in Vec::from_iter((0..copies).map(copy)).chunks(25) {
        proxy.bypass("BatchWriteItem", json!({"RequestItems": {TABLE: batch}})).await;
    }
}

#[tokio::test]
async fn a_sign_up_makes_the_same_calls_among_ten_members_as_among_ten_thousand() {
    let (world, proxy) = World::behind_proxy().await;
    let mut costs = Vec::new();
    for (name, size) in [("small.example", 10), ("large.example", 10_000)] {
        let tenant = Tenant::new(&world, name, joins()).await;
        let first = Person::sign_up(&world, &format!("first@{name}")).await;
        copy_membership(&world, &proxy, &tenant, &first, size - 1).await;
        assert_eq!(
            world.get(&tenant.at("memberships?limit=100")).await.expect(200)["data"].as_array().unwrap().len(),
            size.min(100)
        );

        // The key and the settings are cached for seconds: expiring both makes the count independent of time.
        world.advance(60).await;
        proxy.take_all_calls();
        assert_eq!(Person::sign_up(&world, &format!("next@{name}")).await.outcome(), "membership");
        let cost = |call: Call| (call.operation, call.request["TransactItems"].as_array().map(Vec::len));
        costs.push(Vec::from_iter(proxy.take_calls("enrollment").into_iter().map(cost)));
    }
    assert_eq!(costs[0], costs[1]);
    assert!(costs[0].iter().all(|(operation, _)| operation != "Query" && operation != "Scan"), "{costs:?}");
    assert_eq!(costs[0].iter().filter(|(operation, _)| operation == "TransactWriteItems").count(), 1);
}

#[tokio::test]
async fn a_large_organization_is_gone_at_once_and_tidied_by_the_sweep() {
    let (world, proxy) = World::behind_proxy().await;
    let acme = Tenant::new(&world, "acme.example", invites()).await;
    let admin = acme.member("admin@other.example", "org:admin").await;
    copy_membership(&world, &proxy, &acme, &admin, 149).await;
    let invited = Person::sign_up(&world, "invited@acme.example").await;
    let guest = Person::sign_up(&world, "guest@other.example").await;
    let by_admin = acme.invite("guest@other.example").await;
    acme.set(requests()).await;
    Person::sign_up(&world, "asking@acme.example").await;

    proxy.take_all_calls();
    world.delete(&acme.path).await.expect(204);
    assert!(proxy.take_calls("organizations").iter().all(|call| call.operation != "Query"));
    admin.api.get(&acme.at("memberships")).await.refused(403, "forbidden");
    world.get(&acme.at("memberships")).await.refused(404, "resource_not_found");
    assert!(admin.list("memberships").await.is_empty());
    for (person, invitation) in [(&invited, invited.got()), (&guest, &by_admin)] {
        assert!(person.list("invitations").await.is_empty());
        person.accept(invitation).await.refused(404, "resource_not_found");
    }
    assert_eq!(Person::sign_up(&world, "late@acme.example").await.outcome(), "none");
    let heir = Tenant::new(&world, "acme.example", joins()).await;

    world.sweep().await;
    world.advance(support::world::MINUTE).await;
    for _ in 0..2 {
        world.sweep().await;
    }
    assert_eq!(world.sweep().await["done"], 0);
    assert_eq!(world.events("organizationMembership.deleted").await.len(), 150);
    assert_eq!(world.events("organizationInvitation.revoked").await.len(), 2);
    // What remains lives with the users, and goes with them, or is the name's history.
    for item in items_holding(&proxy, &acme.id).await {
        assert!(item["pk"]["S"].as_str().unwrap().starts_with("user_") || item["sk"]["S"] == "succession", "{item}");
    }
    assert_eq!(Person::sign_up(&world, "invited@acme.example").await.enrollment["organization_id"], heir.id);
}
