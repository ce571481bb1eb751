//! Caps the codes mailed to one domain name in any 24 hours, which also caps the guesses.

use serde::{Deserialize, Serialize};

use crate::platform::clock::{DAY, Millis};
use crate::platform::id::{ChallengeId, OrganizationId};
use crate::platform::names::DomainName;
use crate::platform::store::{Item, Key, Placement, Tx, transact};
use crate::{Cx, Error, Result};

const FROM_ONE_ORGANIZATION: usize = 10;
const FROM_ALL: usize = 50;

#[derive(Serialize, Deserialize)]
struct Sending {
    challenge_id: ChallengeId,
    organization_id: OrganizationId,
    at: Millis,
}

/// Keyed by name, so that deleting a domain and adding it again resets nothing.
#[derive(Serialize, Deserialize)]
struct Allowance {
    name: DomainName,
    sendings: Vec<Sending>,
}

impl Item for Allowance {
    const TYPE: &'static str = "mail_allowance";

    fn key(&self) -> Key {
        Key::new(format_args!("mail#{}", self.name), "allowance")
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.sendings.last().map_or(0, |sending| sending.at) + DAY)
    }
}

async fn load(tx: &mut Tx, name: &DomainName) -> Result<Allowance> {
    let unused = Allowance { name: name.clone(), sendings: Vec::new() };
    let mut allowance = tx.get(unused.key()).await?.unwrap_or(unused);
    allowance.sendings.retain(|sending| tx.now < sending.at + DAY);
    Ok(allowance)
}

pub(super) async fn take(
    cx: &Cx,
    name: &DomainName,
    organization_id: OrganizationId,
    challenge_id: ChallengeId,
) -> Result<()> {
    transact!(cx, |tx| {
        let mut allowance = load(tx, name).await?;
        let own: Vec<_> =
            allowance.sendings.iter().filter(|sending| sending.organization_id == organization_id).collect();
        let oldest = match own.len() {
            FROM_ONE_ORGANIZATION.. => own.first().copied(),
            _ => allowance.sendings.first().filter(|_| allowance.sendings.len() >= FROM_ALL),
        };
        if let Some(oldest) = oldest {
            let message = format!("Too many codes were sent to {name} in the last day. Wait, or prove it by DNS.");
            return Err(Error::rate_limited(oldest.at + DAY - tx.now, message));
        }
        allowance.sendings.push(Sending { challenge_id, organization_id, at: tx.now });
        tx.put(&allowance)
    })
}

pub(super) async fn give_back(cx: &Cx, name: &DomainName, challenge_id: ChallengeId) -> Result<()> {
    transact!(cx, |tx| {
        let mut allowance = load(tx, name).await?;
        allowance.sendings.retain(|sending| sending.challenge_id != challenge_id);
        tx.put(&allowance)
    })
}
