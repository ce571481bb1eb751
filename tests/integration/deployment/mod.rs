//! What the operator sets for everyone: settings, API keys, clients, idempotency and rate limits.

mod api_keys;
mod assistant_rate_limits;
mod clients;
mod idempotency;
mod settings;
mod sign_in_rate_limits;
