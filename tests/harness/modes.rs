//! A domain's fields for each way in which it enrolls, named by what a newcomer gets.

use serde_json::{Value, json};

pub fn joins() -> Value {
    json!({"enrollment_mode": "automatic_invitation", "require_user_consent": false})
}

pub fn invites() -> Value {
    json!({"enrollment_mode": "automatic_invitation", "require_user_consent": true})
}

pub fn requests() -> Value {
    json!({"enrollment_mode": "automatic_suggestion", "require_user_consent": false})
}

pub fn suggests() -> Value {
    json!({"enrollment_mode": "automatic_suggestion", "require_user_consent": true})
}

/// Each with the `outcome` of a newcomer's enrollment.
pub fn all() -> [(Value, &'static str); 5] {
    [
        (json!({"enrollment_mode": "manual_invitation"}), "none"),
        (joins(), "membership"),
        (invites(), "invitation"),
        (requests(), "membership_request"),
        (suggests(), "suggestion"),
    ]
}
