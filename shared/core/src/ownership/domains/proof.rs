//! What a proof is worth, and who gets a name when two organizations prove it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Domain, holder};
use crate::deployment::settings::SsoProof;
use crate::platform::clock::Millis;
use crate::platform::dns::TxtRecord;
use crate::platform::id::{Id, OrganizationId, TenureId};
use crate::platform::names::{DomainName, EmailAddress};
use crate::platform::store::Tx;
use crate::{Error, Result};

pub(crate) const TAKEN: &str = "organization_domain_taken";

/// The mailboxes that only a domain's administrators can read.
const ADMINISTRATIVE_MAILBOXES: [&str; 5] = ["admin", "administrator", "hostmaster", "postmaster", "webmaster"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum VerificationMethod {
    Dns,
    EmailCode,
    VerifiedEmail,
    Operator,
}

/// From weakest to strongest. The API shows the last two as `ownership`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Strength {
    /// Any employee's inbox.
    Affiliation,
    AdministrativeMailbox,
    /// DNS, or the operator's word.
    Authority,
}

impl Strength {
    pub fn is_ownership(self) -> bool {
        self > Self::Affiliation
    }

    pub fn satisfies(self, required: SsoProof) -> bool {
        match required {
            SsoProof::Any => true,
            SsoProof::Ownership => self.is_ownership(),
            SsoProof::Dns => self == Self::Authority,
        }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Proof {
    pub method: VerificationMethod,
    pub strength: Strength,
    pub record: Option<TxtRecord>,
}

impl Proof {
    pub const OPERATOR: Self =
        Self { method: VerificationMethod::Operator, strength: Strength::Authority, record: None };
    pub const VERIFIED_EMAIL: Self =
        Self { method: VerificationMethod::VerifiedEmail, strength: Strength::Affiliation, record: None };

    pub fn dns(record: &TxtRecord) -> Self {
        Self { method: VerificationMethod::Dns, strength: Strength::Authority, record: Some(record.clone()) }
    }

    pub fn email_code(sent_to: &EmailAddress) -> Self {
        let is_administrative = ADMINISTRATIVE_MAILBOXES.contains(&sent_to.mailbox());
        let strength = if is_administrative { Strength::AdministrativeMailbox } else { Strength::Affiliation };
        Self { method: VerificationMethod::EmailCode, strength, record: None }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Verification {
    pub tenure: TenureId,
    pub verified_at: Millis,
    pub proof: Proof,
}

/// Applies a proof to `domain`, which the caller then saves. A refusal has written nothing.
pub(crate) async fn prove(tx: &mut Tx, domain: &mut Domain, proof: Proof) -> Result<()> {
    if let Some(current) = &mut domain.verification {
        let renews = proof.strength == current.proof.strength && proof.method != VerificationMethod::Operator;
        if renews || proof.strength > current.proof.strength {
            (current.proof, current.verified_at) = (proof, tx.now);
        }
        return Ok(());
    }
    if let Some(rival) = check_available(tx, Some(domain.organization_id), &domain.name, proof.strength).await? {
        let before = super::find(tx, rival.organization_id, rival.domain_id).await?.ok_or_else(Error::stale)?;
        let mut displaced = before.clone();
        displaced.unverify();
        super::save(tx, Some(&before), &mut displaced).await?;
    }
    domain.verification = Some(Verification { tenure: TenureId::generate(tx.cx.clock()), verified_at: tx.now, proof });
    Ok(())
}

/// Refuses a name that a proof of this strength cannot win. Returns the holder that it would displace.
pub(crate) async fn check_available(
    tx: &mut Tx,
    claimant: Option<OrganizationId>,
    name: &DomainName,
    strength: Strength,
) -> Result<Option<holder::Holder>> {
    let rival = holder::exact(tx, name).await?.filter(|holder| Some(holder.organization_id) != claimant);
    let is_lost = if strength.is_ownership() {
        rival.as_ref().is_some_and(|rival| rival.strength.is_ownership())
    } else {
        let covering = holder::applicable(tx, name).await?;
        rival.is_some() || covering.is_some_and(|holder| Some(holder.organization_id) != claimant)
    };
    if is_lost {
        let message = format!("Another organization has already verified {name}. It has to release the domain first.");
        return Err(Error::conflict(TAKEN, message));
    }
    Ok(rival)
}
