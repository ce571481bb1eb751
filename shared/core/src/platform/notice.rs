//! Something that an object has to say: a warning, a next step, or why it failed.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A code with its explanation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Notice {
    pub code: String,
    pub message: String,
}

impl Notice {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}
