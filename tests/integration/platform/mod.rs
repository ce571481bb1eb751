//! What every rule stands on: the store, the event log, lists, names, DNS and outbound HTTP.

mod dns_servers;
mod domain_names;
mod dynamodb_failures;
mod event_log;
mod outbound;
mod requests_and_lists;
