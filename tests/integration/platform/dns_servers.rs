//! DNS lookups through a caching resolver, and past it to a zone's own name servers.

use std::net::Ipv4Addr;

use homerealm::local::Options;
use serde_json::{Value, json};
use support::World;
use support::dns_server::{Behaviour, DnsServer};
use support::proofs::DnsChallenge;

/// A pending challenge for acme.example, whose one name server is `zone`.
struct Network {
    world: World,
    resolver: DnsServer,
    zone: DnsServer,
    challenge: DnsChallenge,
}

impl Network {
    async fn start(allowed_networks: &str) -> Self {
        let (resolver, zone) = (DnsServer::start().await, DnsServer::start().await);
        zone.add_name_server("acme.example", &zone);
        resolver.behave(Behaviour::CacheOf(zone.clone()));
        let variables = [
            ("HOMEREALM_LOOPBACK_NAME_SERVER_PORT".into(), zone.address.port().to_string()),
            ("HOMEREALM_ALLOWED_NETWORKS".into(), allowed_networks.into()),
        ];
        let options = Options { dns: Some(resolver.address), variables: variables.into(), ..Options::default() };
        let world = World::with(options).await;
        let domain = world.domain(&world.organization("Acme").await, "acme.example", Value::Null).await;
        let challenge = DnsChallenge::create(&world, &domain).await;
        Self { world, resolver, zone, challenge }
    }

    /// With a second name server at 127.0.0.2, and a resolver that has learnt "no such name".
    async fn with_second_server(allowed_networks: &str) -> Option<(Self, DnsServer)> {
        let network = Self::start(allowed_networks).await;
        let Some(second) = DnsServer::start_at((Ipv4Addr::new(127, 0, 0, 2), network.zone.address.port()).into()).await
        else {
            eprintln!("skipped: this machine cannot listen on 127.0.0.2");
            return None;
        };
        network.zone.add_name_server("acme.example", &second);
        assert_eq!(network.outcome().await, "record_not_found");
        Some((network, second))
    }

    fn publish_on(&self, server: &DnsServer) {
        server.add_txt(&self.challenge.name, &[&self.challenge.value]);
    }

    /// Polls, and returns the diagnosis's code while pending, or else the status.
    async fn outcome(&self) -> Value {
        let polled = self.challenge.poll(&self.world).await;
        if polled["status"] == "pending" { polled["diagnosis"]["code"].clone() } else { polled["status"].clone() }
    }
}

const ALL_LOOPBACK: &str = "127.0.0.0/8";

#[tokio::test]
async fn creating_a_challenge_asks_nothing_and_a_match_asks_only_the_resolver() {
    let network = Network::start(ALL_LOOPBACK).await;
    assert!(network.resolver.take_questions().is_empty());
    network.publish_on(&network.zone);
    assert_eq!(network.outcome().await, "verified");
    let names: Vec<_> = network.resolver.take_questions().into_iter().map(|question| question.name).collect();
    assert_eq!(names, ["_authn-domain-verify.acme.example."]);
    assert!(network.zone.take_questions().is_empty());
}

#[tokio::test]
async fn a_record_published_after_a_poll_verifies_although_the_resolver_remembers_no_such_name() {
    let network = Network::start(ALL_LOOPBACK).await;
    assert_eq!(network.outcome().await, "record_not_found");
    network.zone.take_questions();
    network.publish_on(&network.zone);
    assert_eq!(network.outcome().await, "verified");
    let direct = network.zone.take_questions();
    assert!(!direct.is_empty() && direct.iter().all(|question| question.over_tcp), "{direct:?}");
}

#[tokio::test]
async fn a_mended_value_verifies_although_the_resolver_remembers_the_wrong_one() {
    let network = Network::start(ALL_LOOPBACK).await;
    network.zone.add_txt(&network.challenge.name, &["typo"]);
    assert_eq!(network.outcome().await, "value_mismatch");
    network.zone.remove(&network.challenge.name);
    network.publish_on(&network.zone);
    assert_eq!(network.outcome().await, "verified");
}

#[tokio::test]
async fn a_cname_into_another_zone_is_followed_past_the_resolvers_memory() {
    let network = Network::start(ALL_LOOPBACK).await;
    network.zone.add_name_server("host.test", &network.zone);
    assert_eq!(network.outcome().await, "record_not_found");
    network.zone.add_cname(&network.challenge.name, "proof.host.test");
    assert_eq!(network.outcome().await, "record_not_found");
    network.zone.add_txt("proof.host.test", &[&network.challenge.value]);
    assert_eq!(network.outcome().await, "verified");
}

#[tokio::test]
async fn the_process_remembers_no_answer() {
    let network = Network::start(ALL_LOOPBACK).await;
    // With no NS record in sight, only the resolver can be asked.
    network.resolver.behave(Behaviour::Lame);
    assert_eq!(network.outcome().await, "record_not_found");
    network.resolver.add_txt(&network.challenge.name, &["typo"]);
    assert_eq!(network.outcome().await, "value_mismatch");
    network.publish_on(&network.resolver);
    assert_eq!(network.outcome().await, "verified");
}

#[tokio::test]
async fn a_truncated_answer_is_fetched_again_over_tcp() {
    let network = Network::start(ALL_LOOPBACK).await;
    (0..20).for_each(|n| network.zone.add_txt(&network.challenge.name, &[&format!("{n:0100}")]));
    network.publish_on(&network.zone);
    assert_eq!(network.outcome().await, "verified");
    let over_tcp: Vec<_> = network.resolver.take_questions().iter().map(|question| question.over_tcp).collect();
    assert_eq!((over_tcp.first(), over_tcp.last()), (Some(&false), Some(&true)));
    assert!(network.zone.take_questions().is_empty());
}

#[tokio::test]
async fn a_failing_or_silent_resolver_is_a_diagnosis_and_is_never_bypassed() {
    for trouble in [Behaviour::ServFail, Behaviour::Silent] {
        let network = Network::start(ALL_LOOPBACK).await;
        network.publish_on(&network.zone);
        network.resolver.behave(trouble);
        assert_eq!(network.outcome().await, "lookup_failed");
        assert!(network.zone.take_questions().is_empty());
        network.resolver.behave(Behaviour::CacheOf(network.zone.clone()));
        assert_eq!(network.outcome().await, "verified");
    }
}

#[tokio::test]
async fn a_name_server_that_fails_or_has_no_authority_leaves_the_resolvers_answer() {
    let network = Network::start(ALL_LOOPBACK).await;
    network.zone.add_txt(&network.challenge.name, &["typo"]);
    assert_eq!(network.outcome().await, "value_mismatch");
    network.publish_on(&network.zone);
    for trouble in [Behaviour::ServFail, Behaviour::Silent, Behaviour::Lame] {
        network.zone.behave(trouble);
        assert_eq!(network.challenge.poll(&network.world).await["diagnosis"]["found"], json!(["typo"]));
    }
}

#[tokio::test]
async fn name_servers_that_answer_must_agree() {
    for first_to_have_it in [0, 1] {
        let Some((network, second)) = Network::with_second_server(ALL_LOOPBACK).await else { return };
        let servers = [&network.zone, &second];
        network.publish_on(servers[first_to_have_it]);
        assert_eq!(network.outcome().await, "record_not_found");
        network.publish_on(servers[1 - first_to_have_it]);
        assert_eq!(network.outcome().await, "verified");
    }
}

#[tokio::test]
async fn a_silent_name_server_does_not_hold_the_others_up() {
    let Some((network, second)) = Network::with_second_server(ALL_LOOPBACK).await else { return };
    second.behave(Behaviour::Silent);
    network.publish_on(&network.zone);
    assert_eq!(network.outcome().await, "verified");
}

#[tokio::test]
async fn a_name_server_at_an_address_that_is_not_allowed_is_never_asked() {
    let Some((network, second)) = Network::with_second_server("127.0.0.1/32").await else { return };
    network.publish_on(&network.zone);
    // Had it been asked, it would have disagreed.
    assert_eq!(network.outcome().await, "verified");
    assert!(second.take_questions().is_empty());
}
