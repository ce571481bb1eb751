//! Proof by a six-digit code, mailed to an address at the domain.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Challenge, ChallengePath, ChallengeStatus, ChallengeView, Method, mail, mail_allowance, make_current};
use crate::ownership::domains::{self, Proof, TAKEN};
use crate::platform::clock::{MINUTE, Millis};
use crate::platform::id::{ChallengeId, DomainId, Id, OrganizationId};
use crate::platform::keyring::{self, KeyedHash};
use crate::platform::notice::Notice;
use crate::platform::store::transact;
use crate::platform::token::random_bytes;
use crate::{Cx, Error, Result, organizations};

pub(super) const LIFETIME: Millis = 10 * MINUTE;
const MAX_ATTEMPTS: u32 = 5;
const FAILED: &str = "verification_failed";

#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "the six digits from the mail, as a string or a whole number")]
pub enum Code {
    Text(String),
    Number(u32),
}

impl Code {
    fn digits(&self) -> Result<String> {
        let digits = match self {
            Self::Text(text) => text.chars().filter(|c| !c.is_whitespace() && !matches!(c, '-' | '‐'..='―')).collect(),
            Self::Number(number) => format!("{number:06}"),
        };
        if digits.len() != 6 || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Error::invalid("code", "A code has six digits. This did not count as a try."));
        }
        Ok(digits)
    }
}

fn hashed_form(id: ChallengeId, digits: &str) -> String {
    format!("{id}:{digits}")
}

/// The challenge becomes current only after SES has taken the mail.
pub(super) async fn create(
    cx: &Cx,
    organization: OrganizationId,
    domain: DomainId,
    address: Option<&str>,
    reset: bool,
) -> Result<ChallengeView> {
    let reader = &mut cx.reader();
    let mut addressed = domains::load(reader, organization, domain).await?;
    if let Some(address) = address {
        addressed.set_affiliation_address(address)?;
    }
    let sent_to = addressed.affiliation_email_address;
    let requester = organizations::load(reader, organization).await?.name;
    let id = ChallengeId::generate(cx.clock());
    let digits = format!("{:06}", u128::from_be_bytes(random_bytes()) % 1_000_000);
    let code = keyring::hash(cx, &hashed_form(id, &digits)).await?;

    mail_allowance::take(cx, &addressed.name, organization, id).await?;
    if let Err(refusal) = mail::send_code(cx, &sent_to, &requester, &digits).await {
        if refusal.is_certain {
            mail_allowance::give_back(cx, &addressed.name, id).await?;
        }
        return Err(refusal.error);
    }
    transact!(cx, |tx| {
        let before = domains::load(tx, organization, domain).await?;
        let method = Method::EmailCode { sent_to: sent_to.clone(), code: code.clone() };
        let challenge = Challenge::new(tx, id, &before, method, LIFETIME);
        let mut domain = before.clone();
        if address.is_some() {
            domain.affiliation_email_address = sent_to.clone();
        }
        make_current(tx, &mut domain, &challenge, reset)?;
        // Another request may have changed the address while SES had the mail.
        super::end_if_sent_elsewhere(tx, &mut domain).await?;
        domains::save(tx, Some(&before), &mut domain).await?;
        Ok(challenge.judged_at(Some(&domain), tx.now).view())
    })
}

pub(super) async fn answer(cx: &Cx, path: ChallengePath, expected: &KeyedHash, code: &Code) -> Result<ChallengeView> {
    let is_right = keyring::matches(cx, &hashed_form(path.challenge, &code.digits()?), expected).await?;
    // The inner result is the verdict. A wrong guess must commit its count before it is refused.
    transact!(cx, |tx| {
        let (domain, mut challenge) = super::load(tx, path).await?;
        let (ChallengeStatus::Pending, Method::EmailCode { sent_to, .. }) = (challenge.status, &challenge.method)
        else {
            return Ok(verdict(&challenge, is_right));
        };
        let proof = Proof::email_code(sent_to);
        challenge.attempts += 1;
        challenge.updated_at = tx.now;
        if is_right {
            challenge.succeed(tx, &domain, proof).await?;
        } else if challenge.attempts >= MAX_ATTEMPTS {
            challenge.fail(Notice::new(FAILED, "Too many wrong codes were tried. Create a new challenge."));
        }
        tx.put(&challenge)?;
        Ok(if is_right { verdict(&challenge, true) } else { Err(incorrect(MAX_ATTEMPTS - challenge.attempts)) })
    })?
}

fn verdict(challenge: &Challenge, is_right: bool) -> Result<ChallengeView> {
    match (challenge.status, &challenge.error) {
        (ChallengeStatus::Verified, _) if is_right => Ok(challenge.view()),
        (ChallengeStatus::Expired, _) => Err(Error::refused(
            "verification_expired",
            "This code has expired or was replaced. Create a new challenge.",
        )),
        (_, Some(error)) if error.code == TAKEN => Err(Error::conflict(TAKEN, &error.message)),
        (_, Some(error)) => Err(Error::refused(FAILED, &error.message)),
        (_, None) => Err(incorrect(0)),
    }
}

fn incorrect(attempts_left: u32) -> Error {
    let message = format!("That is not the code in the latest mail. Tries left: {attempts_left}.");
    Error::refused("form_code_incorrect", message).at("code").with("attempts_left", attempts_left)
}
