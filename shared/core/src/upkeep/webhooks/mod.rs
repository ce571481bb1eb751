//! Webhooks, signed as the Standard Webhooks specification says.
//!
//! The dispatcher turns each event into a stored delivery and tries it once; the sweeper does the retries.

pub(crate) mod attempt;
pub mod deliveries;
pub mod dispatch;
pub mod endpoints;
mod signature;
