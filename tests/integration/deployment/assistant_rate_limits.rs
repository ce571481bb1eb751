//! The assistant's rate limits, at their defaults.

use futures_util::future::join_all;
use serde_json::json;
use support::assistant::{Ticket, verification};
use support::browser::Browser;
use support::{Answer, World};

/// Sends `count` GETs at once, and returns how many were not turned away.
async fn admitted(browser: &Browser, target: &str, count: usize) -> usize {
    let answers = join_all((0..count).map(|_| browser.fetch(target))).await;
    let (limited, others): (Vec<Answer>, _) = answers.into_iter().partition(|answer| answer.status == 429);
    assert!(limited.iter().all(|answer| (1..=60).contains(&answer.header("retry-after").parse().unwrap())));
    assert!(others.iter().all(|answer| answer.status < 500));
    others.len()
}

#[tokio::test]
async fn an_address_starts_six_tickets_a_minute() {
    let world = World::start().await;
    let (used, fresh) = (Ticket::new(&world, json!({})).await, Ticket::new(&world, json!({})).await);
    for _ in 0..6 {
        used.start().await.is_at("provider");
    }
    assert!(!fresh.start().await.shows(429, "Wait a minute").header("retry-after").is_empty());
    assert_eq!(fresh.status().await, "pending");
    world.advance(60).await;
    fresh.start().await.is_at("provider");
}

#[tokio::test]
async fn an_address_gets_fifty_pages_a_minute_and_static_files_besides() {
    let world = World::start().await;
    let mut stranger = Browser::open(&format!("{}/assets/page.css", world.url)).await;
    assert_eq!(admitted(&stranger, "/self-service/connections-flow?ticket=guess", 60).await, 50);
    let ticket = Ticket::new(&world, json!({})).await;
    assert_eq!(admitted(&stranger, &format!("/self-service/dns-status/{}", ticket.id), 1).await, 0);
    assert_eq!(admitted(&stranger, "/assets/page.js", 60).await, 60);
    let spoofed = world.anonymous().with_header("x-forwarded-for", "192.0.2.1");
    assert_eq!(spoofed.get(&ticket.link).await.status, 429);
    world.advance(60).await;
    stranger.go(&ticket.link).await.shows(200, "Get started");
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs several loopback addresses")]
async fn strangers_and_ended_tickets_cannot_lock_admins_out() {
    let world = World::start().await;
    let revoked = Ticket::new(&world, json!({})).await;
    revoked.revoke().await.expect(202);
    for host in 2..5 {
        let stranger = Browser::open_from([127, 0, 0, host], &revoked.link).await;
        admitted(&stranger, &revoked.link, 25).await;
        admitted(&stranger, "?ticket=guess", 30).await;
    }
    assert_eq!(Ticket::new(&world, json!({})).await.complete().await["status"], "active");
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs several loopback addresses")]
async fn a_ticket_gets_half_of_the_deployments_ninety() {
    let world = World::start().await;
    let mut counts = Vec::new();
    for host in 2..5 {
        let holder = Browser::open_from([127, 0, 0, host], &format!("{}/assets/page.css", world.url)).await;
        counts.push(admitted(&holder, &Ticket::new(&world, json!({})).await.link, 50).await);
    }
    assert_eq!(counts, [45, 45, 0]);
}

#[tokio::test]
async fn a_ticket_cannot_fit_two_of_its_halves_into_one_of_the_deployments_minutes() {
    let world = World::start().await;
    world.set(json!({"rate_limits": {"assistant_per_deployment": 10}})).await;
    let (greedy, other) = (Ticket::new(&world, json!({})).await, Ticket::new(&world, json!({})).await);
    world.advance(60).await;
    let mut browser = Browser::open(&other.link).await;
    world.advance(40).await;
    browser.go(&greedy.link).await;
    world.advance(20).await;
    let early = admitted(&browser, &greedy.link, 10).await;
    world.advance(40).await;
    assert_eq!(early + admitted(&browser, &greedy.link, 10).await, 5);
    assert_eq!(admitted(&browser, &other.link, 5).await, 5);
}

#[tokio::test]
async fn polling_has_its_own_limit_and_a_setup_with_mistakes_meets_none() {
    let world = World::start().await;
    let ticket = Ticket::new(&world, verification("required", &[])).await;
    let mut admin = ticket.start().await;
    assert_eq!(admitted(&admin, &format!("/self-service/dns-status/{}", ticket.id), 40).await, 30);

    admin.choose("oidc").await.choose("samlp").await.go("connect").await.submit(&[]).await;
    admin.connect_built_in().await.submit(&[]).await.add_domain("acme,example").await;
    admin.add_domain("acme.example").await.prove(&world, "acme.example").await;
    for _ in 0..2 {
        admin.test_as(&[("email", "it@acme.example")]).await;
    }
    admin.enable().await.shows(200, "Single sign-on is on");
}
