//! The OpenAPI document. It is a crate because a package can include only its own files.

/// No function links another, so `homerealm openapi` writes this file and a test keeps it current.
pub const DOCUMENT: &str = include_str!("../openapi.json");
