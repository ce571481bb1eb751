//! Behaviour of the SAML, OIDC and profile functions.

#![allow(clippy::unwrap_used)]

mod chains;
mod encrypted_parts;
mod encryption;
mod id_tokens;
mod idp_files;
mod metadata;
mod namespaces;
mod nested_claims;
mod oidc_flow;
mod profiles;
mod requests;
mod responses;
mod signatures;
mod support;
