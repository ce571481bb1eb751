//! Turns a batch of the table's stream into deliveries.
//!
//! Storing the deliveries is what must succeed. The first try after that is only for speed.

use std::time::Duration;

use futures_util::future::join_all;
use futures_util::stream::FuturesUnordered;
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout_at};

use super::attempt::{self, Pace, SLOW};
use super::deliveries::{Delivery, REPLAY_SORT_KEY, Replay};
use super::endpoints::{self, Endpoint};
use crate::platform::events::{self, Event};
use crate::platform::id::{EndpointId, EventId};
use crate::platform::store::{Item, Key, transact};
use crate::{Actor, App, Cx, Result};

/// The sort keys of the items whose insertion the dispatcher must hear of. The stream is filtered to them.
pub const SORT_KEYS: [&str; 2] = [events::SORT_KEY, REPLAY_SORT_KEY];

/// The stream's next batch waits for this one, so an endpoint gets little time here.
const TIME_LIMIT: Duration = Duration::from_secs(2);
const AT_ONCE: usize = 16;

/// Takes each inserted item's partition and sort key. Returns the positions of those that have to come again.
pub async fn run(app: &App, inserted: &[(String, String)], deadline: Instant) -> Vec<usize> {
    let cx = &app.acting_as(Actor::System);
    let endpoints = match endpoints::all(app).await {
        Ok(endpoints) if endpoints.is_empty() => return Vec::new(),
        Ok(endpoints) => endpoints,
        Err(_) => return (0..inserted.len()).collect(),
    };
    let jobs = inserted
        .iter()
        .map(|(partition, sort)| timeout_at(deadline, store_deliveries(cx, &endpoints, Key::new(partition, sort))));
    let outcomes: Vec<_> = stream::iter(Vec::from_iter(jobs)).buffered(AT_ONCE).collect().await;
    let (mut stored, mut failed) = (Vec::new(), Vec::new());
    for (position, outcome) in outcomes.into_iter().enumerate() {
        match outcome {
            Ok(Ok(deliveries)) => stored.extend(deliveries),
            _ => failed.push(position),
        }
    }
    let first_tries = endpoints.iter().map(|endpoint| {
        try_first(cx, endpoint, stored.iter().filter(|(id, _)| *id == endpoint.id).map(|(_, event)| *event).collect())
    });
    // Whatever is not tried now stays due for the sweeper.
    for error in timeout_at(deadline, join_all(first_tries)).await.into_iter().flatten().filter_map(Result::err) {
        tracing::warn!(%error, "first tries are left to the sweeper");
    }
    failed
}

async fn store_deliveries(cx: &Cx, endpoints: &[Endpoint], key: Key) -> Result<Vec<(EndpointId, EventId)>> {
    if key.sort == REPLAY_SORT_KEY {
        return Ok(cx
            .store
            .get::<Replay>(&key)
            .await?
            .map(|replay| (replay.endpoint_id, replay.event_id))
            .into_iter()
            .collect());
    }
    let event = if key.sort == events::SORT_KEY { cx.store.get::<Event>(&key).await? } else { None };
    let Some(event) = event else { return Ok(Vec::new()) };
    let mut stored = Vec::new();
    for endpoint in endpoints.iter().filter(|endpoint| endpoint.wants(&event)) {
        transact!(cx, |tx| {
            let fresh = Delivery::new(endpoint.id, &event, tx.now);
            let first = tx.get(fresh.key()).await?.unwrap_or(fresh);
            tx.put(&first)
        })?;
        stored.push((endpoint.id, event.id));
    }
    Ok(stored)
}

async fn try_first(cx: &Cx, endpoint: &Endpoint, events: Vec<EventId>) -> Result<()> {
    if events.is_empty() || cx.reader().peek_row(attempt::slow_mark_key(endpoint.id)).await?.is_some() {
        return Ok(());
    }
    let mut untried = events.into_iter().map(|event| attempt::try_once(cx, endpoint, event, TIME_LIMIT));
    let mut tries: FuturesUnordered<_> = untried.by_ref().take(AT_ONCE).collect();
    let (mut longest, mut total, mut failure) = (Duration::ZERO, Duration::ZERO, None);
    while let Some(outcome) = tries.next().await {
        let waited = outcome.map_err(|error| failure = Some(error)).ok().flatten().unwrap_or_default();
        (longest, total) = (longest.max(waited), total + waited);
        // Many middling answers hold the stream up as long as one slow answer does.
        if longest <= SLOW && total / AT_ONCE as u32 <= SLOW {
            tries.extend(untried.next());
        }
    }
    if longest > SLOW {
        attempt::mark(cx, endpoint.id, Pace::Slow).await?;
    }
    failure.map_or(Ok(()), Err)
}
