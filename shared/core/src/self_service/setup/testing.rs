//! The Test step: a real round trip under the ticket's copy of the settings.

use homerealm_federation::Failure;

use super::entry::Holder;
use super::{load_editable, too_early};
use crate::Result;
use crate::connections::Federation;
use crate::id::TicketId;
use crate::sso::Asserted;
use crate::sso::round_trip::{self, Purpose};
use crate::store::{Tx, transact};

impl Holder {
    /// Returns where to send the browser. It comes back to `return_url`.
    pub async fn start_test(&self, return_url: &str) -> Result<String> {
        transact!(&self.cx, |tx| {
            let ticket = load_editable(tx, self.id).await?;
            let is_connected = ticket.work.federation()?.idp.missing_settings().is_empty();
            let connection = ticket
                .connection_id
                .filter(|_| is_connected)
                .ok_or_else(|| too_early("Connect your provider first."))?;
            let purpose = Purpose::TicketTest { ticket_id: self.id, return_url: return_url.to_owned() };
            Ok(round_trip::start_url(&self.cx, &round_trip::begin(tx, connection, purpose, None)?))
        })
    }
}

pub(crate) async fn working_copy(tx: &mut Tx, id: TicketId) -> Result<Federation> {
    load_editable(tx, id).await?.work.federation()
}

/// A result counts only for the settings that were tried.
pub(crate) async fn record(
    tx: &mut Tx,
    id: TicketId,
    tried: &Federation,
    mut result: Result<Asserted, Failure>,
) -> Result<()> {
    let mut ticket = load_editable(tx, id).await?;
    // The ticket's domains are not the connection's yet, so they had no say in which address was taken.
    let names: Vec<_> = ticket.work.domains.iter().map(|claim| &claim.name).chain(ticket.domain_aliases()).collect();
    if let Ok(asserted) = &mut result
        && !names.contains(&&asserted.address.domain())
        && let Some(own) = asserted.other_addresses.iter().find(|address| names.contains(&&address.domain()))
    {
        asserted.address = own.clone();
    }
    if ticket.work.federation.as_ref() == Some(tried) {
        ticket.work.test = Some(result);
    }
    tx.put(&ticket)
}
