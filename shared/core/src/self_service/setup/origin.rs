//! Lays a ticket's copy of the settings over a connection that others may have changed since.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::connections::Federation;
use crate::connections::idp::{Idp, OidcIdp};
use crate::platform::token::Digest;

/// Digests of the two parts that an admin edits, as they were when the copy was made.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Origin {
    idp: Digest,
    /// The same without what the daily refresh rewrites, which is nobody's decision.
    chosen_idp: Digest,
    attributes: Digest,
    /// It has two values, so two changes to it always agree.
    #[serde(default)]
    ignores_email_verified: bool,
}

impl Origin {
    pub(super) fn of(federation: &Federation) -> Self {
        let digest = |value: Value| Digest::of(&[&value.to_string()]);
        let chosen_idp = match &federation.idp {
            Idp::Saml(idp) if idp.metadata_url.is_some() => {
                json!([idp.metadata_url, idp.entity_id, idp.signs_requests])
            }
            Idp::Saml(idp) => json!(idp),
            Idp::Oidc(idp) => json!([federation.idp.issuer(), OidcIdp { discovery: None, ..idp.clone() }]),
        };
        Self {
            idp: digest(json!(federation.idp)),
            chosen_idp: digest(chosen_idp),
            attributes: digest(json!([federation.attribute_mapping, federation.required_attributes])),
            ignores_email_verified: federation.ignores_email_verified,
        }
    }

    /// What the admin changed, over the live settings. `None` if both have changed the same part.
    pub(super) fn merge(&self, copy: Federation, live: &Federation) -> Option<Federation> {
        let (ours, theirs, mut merged) = (Self::of(&copy), Self::of(live), live.clone());
        if ours.idp != self.idp && ours.idp != theirs.idp {
            if theirs.chosen_idp != self.chosen_idp {
                return None;
            }
            merged.idp = copy.idp;
        }
        if ours.attributes != self.attributes && ours.attributes != theirs.attributes {
            if theirs.attributes != self.attributes {
                return None;
            }
            (merged.attribute_mapping, merged.required_attributes) = (copy.attribute_mapping, copy.required_attributes);
        }
        if ours.ignores_email_verified != self.ignores_email_verified {
            merged.ignores_email_verified = ours.ignores_email_verified;
        }
        Some(merged)
    }

    /// Lets the next merge replace the parts that the admin changed. The others stay the live connection's.
    pub(super) fn overrule(&mut self, copy: &Federation, live: &Federation) {
        let (ours, theirs) = (Self::of(copy), Self::of(live));
        if ours.idp != self.idp {
            (self.idp, self.chosen_idp) = (theirs.idp, theirs.chosen_idp);
        }
        if ours.attributes != self.attributes {
            self.attributes = theirs.attributes;
        }
    }
}
