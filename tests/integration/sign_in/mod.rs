//! Sign-ins, through the API and through the OIDC provider.

mod cost;
mod crowd;
pub mod provider;
mod rush;
pub mod sso;
