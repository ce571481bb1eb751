//! Webhooks, from an endpoint's creation to an event's arrival.

mod bad_endpoints;
mod deliveries;
mod endpoints;
mod stream;
