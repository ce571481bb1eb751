//! Random sequences of calls, against a model that shares no code with the product.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};
use support::World;
use support::tenant::{Person, Tenant, column, invites, joins, requests, suggests};

const PEOPLE: usize = 3;
const TENANTS: usize = 2;

/// What a mode gives, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Grant {
    Nothing,
    Suggestion,
    Request,
    Invitation,
    Membership,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    SignUp {
        person: usize,
        reevaluate: bool,
    },
    SignUpUnverified {
        person: usize,
    },
    SwitchMode(Grant),
    /// Says yes or no to one of the offers made so far, counting back from the newest. It may be long dead.
    Answer {
        back: usize,
        yes: bool,
    },
    Remove {
        tenant: usize,
        person: usize,
    },
    Unverify,
    HandTo {
        tenant: usize,
    },
    Sweep,
}

/// Rounds around a sign-up, because steps drawn one by one mostly find nothing to act on.
fn steps() -> impl Strategy<Value = Vec<Step>> {
    use Grant::*;
    let switch = prop::sample::select(vec![Nothing, Suggestion, Request, Invitation, Membership]);
    let sign_up = (0..PEOPLE, any::<bool>()).prop_map(|(person, reevaluate)| Step::SignUp { person, reevaluate });
    let other = prop_oneof![
        5 => (prop_oneof![3 => Just(0), 1 => 1..3usize], any::<bool>()).prop_map(|(back, yes)| Step::Answer { back, yes }),
        2 => (0..TENANTS, 0..PEOPLE).prop_map(|(tenant, person)| Step::Remove { tenant, person }),
        2 => (0..TENANTS).prop_map(|tenant| Step::HandTo { tenant }),
        2 => prop_oneof![
            Just(Step::Unverify),
            Just(Step::Sweep),
            (0..PEOPLE).prop_map(|person| Step::SignUpUnverified { person }),
        ],
    ];
    let round = (prop::option::of(switch.prop_map(Step::SwitchMode)), sign_up, prop::collection::vec(other, 0..3));
    let round =
        round.prop_map(|(switch, sign_up, rest)| Vec::from_iter(switch.into_iter().chain([sign_up]).chain(rest)));
    prop::collection::vec(round, 1..16).prop_map(|rounds| rounds.concat())
}

/// A tenant and a person.
type Pair = (usize, usize);

struct Model {
    holder: Option<usize>,
    mode: Grant,
    applied: BTreeSet<usize>,
    members: BTreeSet<Pair>,
    barred: BTreeSet<Pair>,
    offers: Vec<(Pair, Grant)>,
    /// Indexes into `offers`.
    pending: BTreeMap<Pair, usize>,
}

impl Model {
    fn grant(&mut self, pair: Pair, grant: Grant) {
        self.pending.remove(&pair);
        if grant == Grant::Membership {
            self.members.insert(pair);
        } else {
            self.pending.insert(pair, self.offers.len());
            self.offers.push((pair, grant));
        }
    }

    fn standing(&self, pair: Pair) -> Grant {
        let pending = self.pending.get(&pair).map_or(Grant::Nothing, |index| self.offers[*index].1);
        if self.members.contains(&pair) { Grant::Membership } else { pending }
    }

    fn sign_up(&mut self, person: usize, reevaluate: bool) -> Grant {
        let Some(pair) = self.holder.map(|tenant| (tenant, person)) else { return Grant::Nothing };
        let applies = self.applied.insert(person) || reevaluate;
        if applies && !self.barred.contains(&pair) && self.mode > self.standing(pair) {
            self.grant(pair, self.mode);
        }
        self.standing(pair)
    }

    /// Returns whether the offer was still open.
    fn answer(&mut self, index: usize, yes: bool) -> bool {
        let (pair, kind) = self.offers[index];
        if self.pending.get(&pair) != Some(&index) {
            return false;
        }
        if yes {
            self.grant(pair, if kind == Grant::Suggestion { Grant::Request } else { Grant::Membership });
        } else {
            self.pending.remove(&pair);
            self.barred.insert(pair);
        }
        true
    }

    fn count(&self, tenant: usize, kind: Grant) -> usize {
        self.pending.iter().filter(|(pair, index)| pair.0 == tenant && self.offers[**index].1 == kind).count()
    }
}

struct Run<'a> {
    world: &'a World,
    name: String,
    tenants: Vec<Tenant>,
    people: Vec<Person>,
    /// The product's objects for the model's `offers`.
    offers: Vec<Value>,
    model: Model,
}

impl<'a> Run<'a> {
    async fn start(world: &'a World, name: String) -> Self {
        let (mut people, mut tenants) = (Vec::new(), Vec::<Tenant>::new());
        for person in 0..PEOPLE {
            people.push(Person::sign_up(world, &format!("p{person}@{name}")).await);
        }
        for _ in 0..TENANTS {
            if let Some(previous) = tenants.last() {
                previous.set(json!({"verified": false})).await;
            }
            tenants.push(Tenant::new(world, &name, requests()).await);
        }
        let (applied, members, barred, offers, pending) = Default::default();
        let model =
            Model { holder: Some(TENANTS - 1), mode: Grant::Request, applied, members, barred, offers, pending };
        Self { world, name, tenants, people, offers: Vec::new(), model }
    }

    async fn take(&mut self, step: Step) {
        match step {
            Step::SignUp { person, reevaluate } => self.sign_up(person, reevaluate).await,
            Step::SignUpUnverified { person } => {
                let body = json!({"email_address": format!("p{person}@{}", self.name), "email_verified": false});
                assert_eq!(Person::report(self.world, body).await.outcome(), "none");
            }
            Step::SwitchMode(mode) => {
                let fields = [json!({"enrollment_mode": null}), suggests(), requests(), invites(), joins()];
                for tenant in &self.tenants {
                    tenant.set(fields[mode as usize].clone()).await;
                }
                self.model.mode = mode;
            }
            Step::Answer { back, yes } => {
                if let Some(index) = self.offers.len().checked_sub(back + 1) {
                    self.answer(index, yes).await;
                }
            }
            Step::Remove { tenant, person } => {
                let path = self.tenants[tenant].at(&format!("memberships/{}", self.people[person].id));
                let was_member = self.model.members.remove(&(tenant, person));
                self.model.barred.extend(was_member.then_some((tenant, person)));
                self.world.delete(&path).await.expect(if was_member { 204 } else { 404 });
            }
            Step::Unverify => self.unverify().await,
            Step::HandTo { tenant } => {
                self.unverify().await;
                self.tenants[tenant].set(json!({"verified": true})).await;
                self.model.holder = Some(tenant);
            }
            Step::Sweep => _ = self.world.sweep().await,
        }
    }

    async fn sign_up(&mut self, person: usize, reevaluate: bool) {
        let address = format!("p{person}@{}", self.name);
        let body = json!({"email_address": address, "email_verified": true, "reevaluate": reevaluate});
        let answer = Person::report(self.world, body).await;
        let outcomes = ["none", "suggestion", "membership_request", "invitation", "membership"];
        assert_eq!(answer.outcome(), outcomes[self.model.sign_up(person, reevaluate) as usize]);
        self.offers.resize(self.model.offers.len(), answer.got().clone());
    }

    async fn answer(&mut self, index: usize, yes: bool) {
        let ((tenant, person), kind) = self.model.offers[index];
        let (tenant, offer) = (&self.tenants[tenant], &self.offers[index]);
        let answer = match (kind, yes) {
            (Grant::Request, _) => tenant.decide(offer, if yes { "accept" } else { "reject" }).await,
            (_, true) => self.people[person].accept(offer).await,
            (Grant::Invitation, false) => tenant.decide(offer, "revoke").await,
            _ => return,
        };
        answer.expect(if self.model.answer(index, yes) { 200 } else { 409 });
        if self.model.offers.len() > self.offers.len() {
            self.offers.push(self.world.all(&tenant.at("membership-requests")).await.remove(0));
        }
    }

    async fn unverify(&mut self) {
        if let Some(holder) = self.model.holder.take() {
            self.tenants[holder].set(json!({"verified": false})).await;
        }
        self.model.applied.clear();
        self.model.pending.clear();
    }

    async fn check(&self) {
        let mut suggestions = Vec::new();
        for person in &self.people {
            let pending = self.world.all(&format!("{}/suggestions", person.path)).await;
            suggestions.extend(column(&pending, "organization_id"));
        }
        for (index, tenant) in self.tenants.iter().enumerate() {
            let invited = self.world.all(&tenant.at("invitations?status=pending")).await.len();
            let asking = self.world.all(&tenant.at("membership-requests?status=pending")).await.len();
            let suggested = suggestions.iter().filter(|organization| **organization == tenant.id).count();
            let expected =
                [Grant::Invitation, Grant::Request, Grant::Suggestion].map(|kind| self.model.count(index, kind));
            assert_eq!([invited, asking, suggested], expected);
            assert_eq!(tenant.counters().await, (invited as u64, (asking + suggested) as u64));
            let members = self.model.members.iter().filter(|pair| pair.0 == index);
            assert_eq!(tenant.members().await, Vec::from_iter(members.map(|pair| self.people[pair.1].id.clone())));
        }
    }
}

#[test]
fn counters_equal_the_pending_rows_and_every_member_came_by_a_rule() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let world = runtime.block_on(World::start());
    let config = Config {
        cases: 8,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        max_shrink_iters: 40,
        ..Config::default()
    };
    let runs = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&steps(), |steps| {
        runtime.block_on(async {
            let mut run = Run::start(&world, format!("run{}.example", runs.replace(runs.get() + 1))).await;
            for step in steps {
                run.take(step).await;
                run.check().await;
            }
        });
        Ok(())
    });
    outcome.unwrap();
    runtime.block_on(world.sweep());

    // A seed that never reaches one of these tests too little.
    for event_type in [
        "Invitation.accepted",
        "Invitation.revoked",
        "Suggestion.accepted",
        "Suggestion.revoked",
        "MembershipRequest.accepted",
        "MembershipRequest.rejected",
        "MembershipRequest.revoked",
        "Membership.deleted",
    ] {
        assert!(!runtime.block_on(world.events(&format!("organization{event_type}"))).is_empty(), "no {event_type}");
    }
}
