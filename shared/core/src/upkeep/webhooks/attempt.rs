//! One try at a delivery, and the sweeper's rounds of retries.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::join_all;
use serde::{Deserialize, Serialize};

use super::deliveries::{self, Attempt, Delivery};
use super::endpoints::{self, Endpoint};
use super::signature;
use crate::platform::events::{self, Event};
use crate::platform::id::{EndpointId, EventId};
use crate::platform::outbound::{self, Unreachable};
use crate::platform::store::{Item, Key, Queue, transact};
use crate::upkeep::sweep::Sweep;
use crate::{Cx, Error, Result};

const RETRY_TIME_LIMIT: Duration = Duration::from_secs(15);
/// An endpoint that takes longer is left to the sweeper, where it holds up nobody else.
pub(super) const SLOW: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    Prompt,
    Slow,
}

/// While it exists, the dispatcher stores an endpoint's deliveries without trying them.
#[derive(Serialize, Deserialize)]
struct SlowMark {
    endpoint_id: EndpointId,
}

impl Item for SlowMark {
    const TYPE: &'static str = "webhook_slow_mark";

    fn key(&self) -> Key {
        slow_mark_key(self.endpoint_id)
    }
}

pub(super) fn slow_mark_key(endpoint: EndpointId) -> Key {
    Key::new(endpoint, "slow")
}

pub(super) async fn mark(cx: &Cx, endpoint_id: EndpointId, pace: Pace) -> Result<()> {
    transact!(cx, |tx| match (tx.get::<SlowMark>(slow_mark_key(endpoint_id)).await?, pace) {
        (None, Pace::Slow) => tx.put(&SlowMark { endpoint_id }),
        (Some(mark), Pace::Prompt) => tx.delete(mark.key()).await,
        _ => Ok(()),
    })
}

/// Returns how long the endpoint took, or `None` if the delivery is not due or another has just taken it.
pub(super) async fn try_once(
    cx: &Cx,
    endpoint: &Endpoint,
    event_id: EventId,
    time_limit: Duration,
) -> Result<Option<Duration>> {
    let key = deliveries::key(endpoint.id, event_id);
    let is_ours = transact!(cx, |tx| {
        let Some(mut delivery) = tx.get::<Delivery>(key.clone()).await? else { return Ok(false) };
        let is_due = delivery.claim(tx.now);
        tx.put(&delivery).map(|()| is_due)
    })?;
    if !is_ours {
        return Ok(None);
    }
    let at = cx.now();
    let (outcome, waited) = match cx.store.get::<Event>(&events::key(event_id)).await? {
        Some(event) => send(cx, endpoint, event, time_limit).await?,
        None => (Err(Unreachable("the event is past its retention".into())), Duration::ZERO),
    };
    let attempt =
        Attempt { at, response_status: outcome.as_ref().ok().copied(), error: outcome.err().map(|reason| reason.0) };
    transact!(cx, |tx| {
        let Some(mut delivery) = tx.get::<Delivery>(key.clone()).await? else { return Ok(()) };
        delivery.log(attempt.clone(), tx.now);
        tx.put(&delivery)
    })?;
    Ok(Some(waited))
}

/// The status of the answer, whose body is never read, and how long it took.
async fn send(
    cx: &Cx,
    endpoint: &Endpoint,
    event: Event,
    time_limit: Duration,
) -> Result<(Result<u16, Unreachable>, Duration)> {
    let (id, body) = (event.id, serde_json::to_string(&event.into_view()).map_err(Error::internal)?);
    let headers = signature::headers(cx, endpoint.id, &endpoint.signing_secrets(cx.now()), id, &body).await?;
    let began = Instant::now();
    let reply = outbound::send(
        cx,
        outbound::Request { url: &endpoint.url, headers, body: Some(body), time_limit, max_bytes: None },
    )
    .await;
    Ok((reply.map(|reply| reply.status), began.elapsed()))
}

/// Each endpoint has a queue of its own.
pub(crate) async fn retry_all(sweep: &Sweep) {
    match endpoints::all(&sweep.cx).await {
        Ok(endpoints) => _ = join_all(endpoints.iter().map(|endpoint| retry(sweep, endpoint))).await,
        Err(error) => sweep.count("webhook_endpoints", Err(error)),
    }
}

async fn retry(sweep: &Sweep, endpoint: &Endpoint) {
    let (cx, has_recovered) = (&sweep.cx, &AtomicBool::new(false));
    let job = |delivery: Delivery| {
        async move {
            let waited = try_once(cx, endpoint, delivery.event_id, RETRY_TIME_LIMIT).await?;
            if waited.is_some_and(|waited| waited <= SLOW) && !has_recovered.swap(true, Relaxed) {
                mark(cx, endpoint.id, Pace::Prompt).await?;
            }
            Ok(())
        }
        .boxed()
    };
    sweep.work(Queue::Deliveries(endpoint.id), job).await;
}
