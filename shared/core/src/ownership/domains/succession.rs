//! Who has held a name, and when. It outlives them all, so that a later holder inherits no user.

use serde::{Deserialize, Serialize};

use super::Strength;
use super::holder::{self, Holder};
use crate::Result;
use crate::deployment::settings::{self, SsoProof};
use crate::platform::clock::Millis;
use crate::platform::id::OrganizationId;
use crate::platform::names::DomainName;
use crate::platform::store::{Item, Key, Tx};

const MAX_HOLDINGS: usize = 40;

/// A stretch in which one organization held a name on the same terms.
#[derive(Clone, Serialize, Deserialize)]
struct Holding {
    organization_id: OrganizationId,
    strength: Strength,
    covers_subdomains: bool,
    from: Millis,
    until: Option<Millis>,
    /// Format 1 named this former owner, but not when it left.
    #[serde(default)]
    is_assumed: bool,
}

impl Holding {
    fn of(holder: &Holder, from: Millis) -> Self {
        let Holder { organization_id, strength, covers_subdomains, .. } = *holder;
        Self { organization_id, strength, covers_subdomains, from, until: None, is_assumed: false }
    }

    fn lasts_to(&self, time: Millis) -> bool {
        self.until.is_none_or(|until| time <= until)
    }
}

#[derive(Serialize, Deserialize)]
struct Succession {
    name: DomainName,
    /// The oldest first.
    #[serde(default)]
    holdings: Vec<Holding>,
    /// Holdings that ended by then are not listed.
    #[serde(rename = "changed_hands_at")]
    forgotten_until: Option<Millis>,
    /// Format 1 kept this in place of `holdings`.
    #[serde(skip_serializing_if = "Option::is_none")]
    latest_owner: Option<OrganizationId>,
}

impl Item for Succession {
    const TYPE: &'static str = "domain_succession";

    fn key(&self) -> Key {
        key(&self.name)
    }
}

fn key(name: &DomainName) -> Key {
    Key::new(format_args!("domain#{name}"), "succession")
}

/// What format 1 left unsaid is filled in so that it passes nobody on.
async fn load(tx: &mut Tx, name: &DomainName) -> Result<Succession> {
    let blank = || Succession { name: name.clone(), holdings: Vec::new(), forgotten_until: None, latest_owner: None };
    let mut succession = tx.peek(key(name)).await?.unwrap_or_else(blank);
    if succession.holdings.is_empty() {
        let from = succession.forgotten_until.unwrap_or(0);
        let present = tx.peek::<Holder>(holder::key(name)).await?;
        let is_present = |id| present.as_ref().is_some_and(|holder| holder.organization_id == id);
        if let Some(organization_id) = succession.latest_owner.take().filter(|id| !is_present(*id)) {
            let (strength, covers_subdomains, until, is_assumed) = (Strength::Authority, true, Some(tx.now), true);
            succession.holdings.push(Holding { organization_id, strength, covers_subdomains, from, until, is_assumed });
        }
        succession.holdings.extend(present.map(|holder| Holding::of(&holder, from)));
    }
    Ok(succession)
}

/// Notes that `next` takes the place of the name's holder. It must come before that item is written.
pub(super) async fn record(tx: &mut Tx, name: &DomainName, next: Option<&Holder>) -> Result<()> {
    let mut succession = load(tx, name).await?;
    if let Some(last) = succession.holdings.last_mut() {
        last.until.get_or_insert(tx.now);
    }
    succession.holdings.extend(next.map(|holder| Holding::of(holder, tx.now)));
    if succession.holdings.len() > MAX_HOLDINGS {
        succession.forgotten_until = succession.holdings.remove(0).until;
    }
    tx.put(&succession)
}

/// Every holding that has reached the addresses at one name, under that name or one above it.
pub(crate) struct History {
    /// The name itself first.
    lineage: Vec<Succession>,
}

impl History {
    pub async fn of(tx: &mut Tx, name: &DomainName) -> Result<Self> {
        let required = settings::current(&tx.cx).await?.sso_proof;
        tx.foresee(name.lineage().flat_map(|name| [key(&name), holder::key(&name)]));
        let mut lineage = Vec::new();
        for held in name.lineage() {
            let mut succession = load(tx, &held).await?;
            succession.holdings.retain(|holding| {
                (held == *name || holding.covers_subdomains)
                    && (holding.strength.is_ownership() || required == SsoProof::Any)
            });
            lineage.push(succession);
        }
        Ok(Self { lineage })
    }

    /// Whether anyone has held the addresses at or after `time`.
    pub fn is_held_since(&self, time: Millis) -> bool {
        self.has_forgotten(time) || self.starts_since(time).next().is_some()
    }

    /// Whether, from `time` on, `organization` held the addresses before any other did.
    pub fn is_first_since(&self, time: Millis, organization: OrganizationId) -> bool {
        let (own, others): (Vec<_>, Vec<_>) = self.starts_since(time).partition(|(id, _)| *id == organization);
        let is_first = |(_, start): &(_, Millis)| others.iter().all(|(_, theirs)| start < theirs);
        !self.has_forgotten(time) && own.iter().any(is_first)
    }

    /// Whether, at `time`, `organization` held the nearest name that anyone is known to have held.
    pub fn was_nearest_at(&self, time: Millis, organization: OrganizationId) -> bool {
        let is_then = |holding: &&Holding| !holding.is_assumed && holding.from <= time && holding.lasts_to(time);
        let mut remembered = self.lineage.iter().take_while(|succession| succession.forgotten_until < Some(time));
        let nearest = remembered.find_map(|succession| succession.holdings.iter().find(is_then));
        nearest.is_some_and(|holding| holding.organization_id == organization)
    }

    /// The same without the holdings that others have now, which `organization` is known to outrank.
    pub fn outranked_by(mut self, organization: OrganizationId) -> Self {
        for succession in &mut self.lineage {
            succession.holdings.retain(|holding| holding.organization_id == organization || holding.until.is_some());
        }
        self
    }

    fn has_forgotten(&self, time: Millis) -> bool {
        self.lineage.iter().any(|succession| succession.forgotten_until >= Some(time))
    }

    fn starts_since(&self, time: Millis) -> impl Iterator<Item = (OrganizationId, Millis)> {
        let holdings = self.lineage.iter().flat_map(|succession| &succession.holdings);
        let lasting = holdings.filter(move |holding| holding.lasts_to(time));
        lasting.map(move |holding| (holding.organization_id, holding.from.max(time)))
    }
}
