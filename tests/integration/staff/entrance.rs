//! Getting in, by a link or by single sign-on, and what ends a session.

use serde_json::{Value, json};
use support::browser::Browser;
use support::dashboard::{enter, leave_and_return, sign_in};
use support::directory::Directory;
use support::sso_flow::{Pending, code_of, register_client};
use support::table::Table;
use support::tenant::{Person, Tenant, joins};
use support::world::{HOUR, MINUTE};
use support::{World, binaries, id, text};

async fn link(world: &World) -> String {
    world.anonymous().get("/_dev/dashboard?role=support").await.header("location").to_owned()
}

/// An organization whose admins are admins of the dashboard, and whose managers are support. Returns its connection too.
async fn staff(world: &World) -> (Tenant, String) {
    let us = Tenant::new(world, "us.example", joins()).await;
    let connection = id(&world.connection(&us.id, &["us.example"], Value::Null).await);
    world
        .set(json!({"staff": {"organization_id": us.id, "roles": {"org:admin": "admin", "org:manager": "support"}}}))
        .await;
    (us, connection)
}

async fn colleague(world: &World, us: &Tenant, address: &str, role: &str) -> (Person, Browser) {
    let person = Person::sign_up(world, address).await;
    world.patch(&us.at(&format!("memberships/{}", person.id)), json!({"role": role})).await.expect(200);
    let mut browser = sign_in(world, address).await;
    browser.is_at("dashboard").shows(200, address);
    (person, browser)
}

#[tokio::test]
async fn a_link_works_once_for_ten_minutes_and_never_on_a_get() {
    let world = World::start().await;
    let (url, late) = (link(&world).await, link(&world).await);
    let (mut first, mut second) = (Browser::open(&url).await, Browser::open(&url).await);
    assert!(first.shows(200, "with the role support").cookies.is_empty());
    tokio::join!(first.submit(&[]), second.submit(&[]));
    assert_eq!(first.status + second.status, 200 + 410);
    Browser::open(&url).await.shows(410, "works once");
    world.advance(10 * MINUTE).await;
    Browser::open(&late).await.shows(410, "works once").post(&late, &[]).await.shows(410, "works once");
}

#[tokio::test]
async fn a_session_is_a_hashed_http_only_cookie_that_lasts_twelve_hours_or_until_sign_out() {
    let world = World::start().await;
    let url = link(&world).await;
    let cookie = world.anonymous().post(&url, Value::Null).await.header("set-cookie").to_owned();
    assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite=Lax"), "{cookie}");
    let table = format!("{:?}", Table::of(&world.stack.function_env).scan().await);
    for secret in [url.rsplit('=').next().unwrap(), cookie.split(['=', ';']).nth(1).unwrap()] {
        assert!(secret.len() == 64 && !table.contains(secret));
    }

    let (mut staying, mut leaving) = (enter(&world, "admin").await, enter(&world, "admin").await);
    let mut copy = leaving.clone();
    leaving.clone().post("/dashboard/sign-out", &[]).await.shows(403, "out of date");
    leaving.post("/dashboard/sign-out", &[("csrf", &copy.csrf())]).await.is_at("sign-in");
    copy.visit("users").await.is_at("sign-in");
    world.advance(12 * HOUR - MINUTE).await;
    staying.visit("users").await.is_at("users");
    world.advance(MINUTE).await;
    staying.visit("users").await.is_at("sign-in");
}

#[tokio::test]
async fn the_command_prints_a_link_whose_holder_events_name() {
    let data = tempfile::tempdir().unwrap();
    let run = async |name: &str| {
        binaries::command("dashboard").await.args(["--name", name, "--data"]).arg(data.path()).output().await.unwrap()
    };
    let early = run("Ada").await;
    assert!(
        !early.status.success() && String::from_utf8_lossy(&early.stderr).contains("does not say yet"),
        "{early:?}"
    );
    let world = World::with(homerealm::local::Options { data: Some(data.path().into()), ..Default::default() }).await;
    assert!(!run(" ").await.status.success());
    let mut ada = Browser::open(String::from_utf8(run("Ada").await.stdout).unwrap().trim()).await;
    ada.submit(&[]).await.visit("organizations/new").await.fill(&[("name", "Acme")]).await.shows(200, "Created.");
    assert_eq!(world.events("organization.created").await[0]["actor"], json!({"type": "staff", "id": "Ada"}));
}

#[tokio::test]
async fn staff_sign_in_with_their_mapped_role_and_come_back_to_the_page_that_they_wanted() {
    let world = World::start().await;
    Browser::open(&format!("{}/dashboard", world.url)).await.shows(200, "not set up yet");
    let (us, _) = staff(&world).await;
    sign_in(&world, "plain@us.example")
        .await
        .shows(403, "no role in the dashboard")
        .visit("users")
        .await
        .is_at("sign-in");
    let (sam, mut browser) = colleague(&world, &us, "sam@us.example", "org:manager").await;
    browser.visit("settings/edit").await.shows(403, "yours is support");
    world.patch(&us.at(&format!("memberships/{}", sam.id)), json!({"role": "org:admin"})).await.expect(200);
    browser.visit("settings/edit").await.fill(&[("dns_brand", "ours")]).await.shows(200, "Saved.");
    assert_eq!(world.events("settings.updated").await[0]["actor"], json!({"type": "staff", "id": "sam@us.example"}));

    for (wanted, reached) in [
        ("/dashboard/organizations?q=us", "/dashboard/organizations?q=us"),
        ("/dashboard/sign-in?next=//evil.example/", "/dashboard"),
        ("/dashboard/sign-in?next=https://evil.example/dashboard/", "/dashboard"),
    ] {
        let mut browser = Browser::open(&format!("{}{wanted}", world.url)).await;
        let back = leave_and_return(&world, &mut browser, "sam@us.example").await;
        assert_eq!(browser.go(&back).await.url.as_str(), format!("{}{reached}", world.url));
    }
}

#[tokio::test]
async fn whatever_would_refuse_the_sign_in_ends_the_session_at_the_next_click() {
    let world = World::start().await;
    let (us, connection) = staff(&world).await;
    let (connection, directory) =
        (format!("/v1/enterprise-connections/{connection}"), Directory::new(&world, &us.id).await);
    for cause in ["removed", "demoted", "deactivated", "erased", "unlinked", "off", "replaced", "unverified", "unset"] {
        let address = format!("{cause}@us.example");
        let (person, mut browser) = colleague(&world, &us, &address, "org:admin").await;
        match cause {
            "removed" => {
                us.remove(&person).await;
                browser.clone().visit("users").await.is_at("sign-in");
                world.post(&us.at("memberships"), json!({"user_id": person.id, "role": "org:admin"})).await.expect(201);
            }
            "demoted" => {
                _ = world.patch(&us.at(&format!("memberships/{}", person.id)), json!({"role": "org:member"})).await
            }
            "deactivated" => _ = directory.set(&directory.add(&address).await, "active", false).await,
            "erased" => _ = world.delete(&person.path).await,
            "unlinked" => {
                _ = world
                    .delete(&format!("{}/identities/{}", person.path, id(&person.list("identities").await[0])))
                    .await
            }
            "off" => _ = world.patch(&connection, json!({"enabled": false})).await,
            "replaced" => _ = world.patch(&connection, json!({"saml_idp_entity_id": "https://other.example"})).await,
            "unverified" => us.set(json!({"verified": false})).await,
            _ => world.set(json!({"staff": null})).await,
        }
        assert!(browser.visit("users").await.url.path().ends_with("sign-in"), "{cause}");
        us.set(json!({"verified": true})).await;
        world
            .patch(&connection, json!({"enabled": true, "saml_idp_entity_id": support::world::IDP_ENTITY_ID}))
            .await
            .expect(200);
    }
}

#[tokio::test]
async fn a_code_opens_a_session_once_in_its_own_browser_and_only_through_the_staffs_own_connection() {
    let world = World::start().await;
    let (us, _) = staff(&world).await;
    colleague(&world, &us, "ada@us.example", "org:admin").await;
    let fresh = async || Browser::open(&format!("{}/dashboard", world.url)).await;

    let (mut own, mut lured) = (fresh().await, fresh().await);
    let back = leave_and_return(&world, &mut own, "ada@us.example").await;
    leave_and_return(&world, &mut lured, "ada@us.example").await;
    lured.go(&back).await.shows(400, "another browser");
    own.go(&back).await.shows(400, "Start again");
    let back = leave_and_return(&world, &mut own, "ada@us.example").await;
    world.advance(2 * MINUTE).await;
    own.go(&back).await.shows(400, "took too long");

    register_client(&world, Value::Null).await;
    let pending = Pending::begin(&world, "ada@us.example").await;
    let for_the_app =
        support::saml_idp::SamlVisit::start(&world, &pending.start_url).await.reply_as("ada@us.example").await;
    own.go(&format!("/dashboard/continue?code={}", code_of(&for_the_app))).await.shows(400, "Start again");

    let guest = Tenant::new(&world, "guest.example", joins()).await;
    let serving = json!({"enabled_organizations": [{"organization_id": us.id, "assign_membership_on_login": true}]});
    let foreign = text(&world.connection(&guest.id, &["guest.example"], serving).await["id"]);
    assert!(!fresh().await.html.contains(&foreign));
    own.post("/dashboard/sign-in", &[("connection", &foreign)]).await.shows(400, "no longer on offer");
}

#[tokio::test]
async fn the_setting_names_an_organization_and_roles_that_exist() {
    let world = World::start().await;
    let us = world.organization("Us").await;
    for (staff, param) in [
        (json!({"organization_id": "org_01ARZ3NDEKTSV4RRFFQ69G5FAV", "roles": {}}), "staff.organization_id"),
        (json!({"organization_id": us, "roles": {"org:nobody": "admin"}}), "staff.roles"),
        (json!({"organization_id": us, "roles": {"org:admin": "owner"}}), "staff.roles.org:admin"),
    ] {
        world.patch("/v1/settings", json!({"staff": staff})).await.invalid(param);
    }
    let mut admin = enter(&world, "admin").await;
    admin.visit("settings/staff").await.fill(&[("_search", "u"), ("_roles.org:admin", "admin")]).await.shows(200, "Us");
    admin.fill(&[("staff.organization_id", &us)]).await.shows(200, "org:admin is admin");
    assert_eq!(
        world.get("/v1/settings").await.expect(200)["staff"],
        json!({"organization_id": us, "roles": {"org:admin": "admin"}})
    );
}
