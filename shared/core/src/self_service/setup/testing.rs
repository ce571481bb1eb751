//! The Test step: a real round trip under the ticket's copy of the settings.

use super::entry::Holder;
use super::{closed, load_editable, too_early};
use crate::Result;
use crate::platform::store::{Tx, transact};
use crate::self_service::tickets::Ticket;
use crate::sign_in::sso::round_trip::{self, Purpose};
use crate::sign_in::sso::trial::{self, Trial};

/// Several tabs, or several admins, may each have a test under way.
const MAX_OPEN_TESTS: usize = 5;

impl Holder {
    /// Returns where to send the browser. It comes back to `return_url`.
    pub async fn start_test(&self, return_url: &str) -> Result<String> {
        transact!(&self.cx, |tx| {
            let mut ticket = load_editable(tx, self.id).await?;
            let federation = ticket.work.federation()?;
            let connection = ticket
                .connection_id
                .filter(|_| federation.idp.missing_settings().is_empty())
                .ok_or_else(|| too_early("Connect your provider first."))?;
            let claimed = ticket.work.domains.iter().map(|claim| &claim.name);
            let domains = claimed.chain(ticket.domain_aliases()).cloned().collect();
            let trial = Trial { federation, domains, kept_until: ticket.closes_at, outcome: None };
            let purpose = Purpose::TicketTest { ticket_id: self.id, return_url: return_url.to_owned() };
            let token = trial::begin(tx, connection, purpose, trial)?;
            if ticket.work.open_tests.len() >= MAX_OPEN_TESTS {
                trial::withdraw(tx, &ticket.work.open_tests.remove(0), None).await?;
            }
            ticket.work.open_tests.push(token.digest());
            tx.put(&ticket)?;
            Ok(round_trip::start_url(&self.cx, connection, &token))
        })
    }
}

/// Takes over the outcomes of the tests that have come back. One counts only for the settings that were tried.
pub(super) async fn collect(tx: &mut Tx, ticket: &mut Ticket) -> Result<()> {
    for trip in ticket.work.open_tests.clone() {
        let Some(trial) = trial::find(tx, &trip).await?.filter(|trial| trial.outcome.is_some()) else { continue };
        if ticket.work.federation.as_ref() == Some(&trial.federation) {
            ticket.work.test = trial.outcome;
        }
        ticket.work.open_tests.retain(|open| *open != trip);
        trial::withdraw(tx, &trip, None).await?;
        tx.put(ticket)?;
    }
    Ok(())
}

/// For a ticket whose settings can no longer be worked on. The caller writes it.
pub(crate) async fn withdraw_all(tx: &mut Tx, ticket: &mut Ticket) -> Result<()> {
    let reason = closed(&tx.cx, ticket).message;
    for trip in std::mem::take(&mut ticket.work.open_tests) {
        trial::withdraw(tx, &trip, Some(&reason)).await?;
    }
    Ok(())
}
