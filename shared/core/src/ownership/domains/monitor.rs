//! The opt-in daily check that a domain's TXT record is still there. It never un-verifies.

use serde::{Deserialize, Serialize};

use super::Domain;
use crate::platform::clock::{DAY, Millis};
use crate::platform::dns::{self, DiagnosisCode, TxtRecord};
use crate::platform::events::EventType;
use crate::platform::store::{Item, transact};
use crate::{Cx, Result};

const MISSES_BEFORE_ALERT: u32 = 3;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Monitor {
    checked_at: Millis,
    misses: u32,
}

impl Monitor {
    pub fn starting(now: Millis) -> Self {
        Self { checked_at: now, misses: 0 }
    }
}

fn watched_record(domain: &Domain) -> Option<&TxtRecord> {
    domain.verification.as_ref()?.proof.record.as_ref()
}

pub(super) fn due_at(domain: &Domain) -> Option<Millis> {
    watched_record(domain)?;
    Some(domain.monitor.as_ref()?.checked_at.max(domain.verification.as_ref()?.verified_at) + DAY)
}

pub(crate) async fn check(cx: &Cx, listed: Domain) -> Result<()> {
    let claimed = transact!(cx, |tx| {
        let due = tx.get::<Domain>(listed.key()).await?.filter(|domain| due_at(domain).is_some_and(|at| at <= tx.now));
        let Some(mut domain) = due else { return Ok(None) };
        let proved_at = domain.verification.as_ref().map_or(0, |verification| verification.verified_at);
        // Misses from before the latest proof were of another record.
        let misses =
            domain.monitor.filter(|monitor| proved_at < monitor.checked_at).map_or(0, |monitor| monitor.misses);
        domain.monitor = Some(Monitor { checked_at: tx.now, misses });
        tx.put(&domain)?;
        Ok(watched_record(&domain).cloned())
    })?;
    let Some(record) = claimed else { return Ok(()) };
    let is_missing = match dns::check(cx, &listed.name, &record).await {
        Ok(()) => false,
        // Trouble on the way says nothing about the record.
        Err(diagnosis) if diagnosis.code == DiagnosisCode::LookupFailed => return Ok(()),
        Err(_) => true,
    };
    transact!(cx, |tx| {
        let current = super::find(tx, listed.organization_id, listed.id).await?;
        let Some(mut domain) = current.filter(|domain| watched_record(domain) == Some(&record)) else { return Ok(()) };
        let Some(monitor) = &mut domain.monitor else { return Ok(()) };
        monitor.misses = if is_missing { monitor.misses.saturating_add(1) } else { 0 };
        if monitor.misses == MISSES_BEFORE_ALERT {
            super::announce(tx, EventType::DnsRecordMissing, &domain).await?;
        }
        tx.put(&domain)
    })
}
