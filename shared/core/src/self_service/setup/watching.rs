//! Looks for a ticket's DNS records, for the admin's browser and for the sweeper, and acts when they arrive.

use futures_util::future::join_all;

use super::domains::{Claim, ClaimState};
use super::enabling;
use crate::connections::{self, domain_set};
use crate::ownership::domains::{Proof, roster};
use crate::platform::dns::{self, Diagnosis};
use crate::platform::id::TicketId;
use crate::platform::store::{Tx, transact};
use crate::self_service::tickets::{self, Ticket, TicketStatus};
use crate::{Actor, Cx, Error, Result};

/// A ticket whose records still count: one under way, or completed with some left pending.
async fn load_watched(tx: &mut Tx, id: TicketId) -> Result<Option<Ticket>> {
    let Some(ticket) = tickets::find(tx, id).await?.filter(|ticket| ticket.connection_id.is_some()) else {
        return Ok(None);
    };
    let is_live = matches!(ticket.current_status(tx).await?, TicketStatus::Started | TicketStatus::Completed);
    Ok((is_live && ticket.has_footing(tx).await?).then_some(ticket))
}

pub(super) async fn look_up(cx: &Cx, id: TicketId) -> Result<()> {
    let Some(ticket) = load_watched(&mut cx.reader(), id).await? else { return Ok(()) };
    let pending: Vec<_> = ticket.work.domains.iter().filter(|claim| claim.is_pending()).collect();
    let outcomes = join_all(pending.iter().map(|claim| dns::check(cx, &claim.name, &claim.record))).await;
    for (claim, outcome) in pending.into_iter().zip(outcomes) {
        transact!(cx, |tx| note(tx, id, claim, &outcome).await)?;
    }
    enabling::finish_if_ready(cx, id).await
}

async fn note(tx: &mut Tx, id: TicketId, looked_up: &Claim, outcome: &Result<(), Diagnosis>) -> Result<()> {
    let Some(mut ticket) = load_watched(tx, id).await? else { return Ok(()) };
    let (Some(before), is_completed) = (ticket.connection(tx).await?, ticket.status == TicketStatus::Completed) else {
        return Ok(());
    };
    let is_same =
        |claim: &&mut Claim| claim.record == looked_up.record && claim.is_pending() && tx.now < claim.expires_at();
    let Some(claim) = ticket.work.domains.iter_mut().find(is_same) else { return Ok(()) };
    claim.state = match outcome {
        Err(diagnosis) => ClaimState::Pending { diagnosis: Some(diagnosis.message.clone()) },
        Ok(()) => {
            match roster::claim_proved(tx, before.organization_id, &claim.name, Proof::dns(&claim.record)).await {
                Ok(domain) => {
                    ClaimState::Proved { domain_id: domain.id, tenure: domain.tenure().ok_or_else(Error::stale)? }
                }
                Err(error) if error.is_fault() => return Err(error),
                Err(error) => ClaimState::Refused { reason: error.message },
            }
        }
    };
    // The admin enabled the connection without waiting for this record.
    if is_completed
        && matches!(claim.state, ClaimState::Proved { .. })
        && before.domains.len() < domain_set::MAX_DOMAINS
    {
        let mut connection = before.clone();
        enabling::attach_more(tx, &mut connection, [claim.name.clone()]).await?;
        connections::save(tx, Some(&before), &mut connection).await?;
    }
    tx.put(&ticket)
}

/// The sweeper's turn: ends a ticket whose time is up, or looks for its records.
pub(crate) async fn sweep(cx: &Cx, listed: Ticket) -> Result<()> {
    let is_ours = transact!(cx, |tx| {
        let due = tickets::find(tx, listed.id).await?.filter(|ticket| ticket.due_at().is_some_and(|at| at <= tx.now));
        let Some(mut ticket) = due else { return Ok(false) };
        let status = ticket.current_status(tx).await?;
        if status != ticket.status {
            return ticket.move_to(tx, status).await.map(|()| false);
        }
        let watched = ticket.work.domains.iter().filter(|claim| claim.is_pending() && tx.now < claim.expires_at());
        // A ticket that waits keeps its turn until it is enabled, in case that fails the first time.
        let newest = watched.map(|claim| claim.issued_at).max().or(ticket.work.waits_until.map(|_| tx.now));
        ticket.work.next_lookup_at = newest.map(|issued_at| dns::next_lookup_at(issued_at, tx.now));
        tx.put(&ticket).map(|()| newest.is_some())
    })?;
    if is_ours { look_up(&cx.acting_as(Actor::Ticket(listed.id)), listed.id).await } else { Ok(()) }
}
