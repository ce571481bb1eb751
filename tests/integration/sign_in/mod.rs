//! Sign-ins, through the API and through the OIDC provider.

mod cost;
mod crowd;
mod once;
pub mod provider;
mod revocations;
mod rush;
pub mod sso;
