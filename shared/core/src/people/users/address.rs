//! A user's address, and what it was.

use serde::{Deserialize, Serialize};

use crate::platform::clock::Millis;
use crate::platform::id::OrganizationId;
use crate::platform::names::EmailAddress;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "state", content = "address", rename_all = "snake_case")]
pub(crate) enum Address {
    Verified(EmailAddress),
    /// Given by the app, which has not verified it yet.
    Unverified(EmailAddress),
    /// Asserted by an identity provider that may not speak for it.
    Untrusted(EmailAddress),
}

impl Address {
    pub fn from_app(address: EmailAddress, is_verified: bool) -> Self {
        if is_verified { Self::Verified(address) } else { Self::Unverified(address) }
    }

    pub fn as_given(&self) -> &EmailAddress {
        let (Self::Verified(address) | Self::Unverified(address) | Self::Untrusted(address)) = self;
        address
    }

    pub(super) fn shown(&self) -> Option<&EmailAddress> {
        (!matches!(self, Self::Untrusted(_))).then(|| self.as_given())
    }
}

/// A user's latest verified address. It decides whose identity provider reaches them, until another is verified.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Anchor {
    pub address: EmailAddress,
    /// Since when their verified addresses have been at this domain.
    pub since: Millis,
    /// The organization that they came under. Without one, it is the first to hold the domain from `since` on.
    pub home: Option<OrganizationId>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "snake_case")]
pub(super) enum Past {
    /// Format 1 kept only the present address.
    #[default]
    Unrecorded,
    NeverVerified,
    Verified(Anchor),
}
