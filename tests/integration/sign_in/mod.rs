//! Sign-ins, through the API and through the OIDC provider.

pub mod provider;
pub mod sso;
