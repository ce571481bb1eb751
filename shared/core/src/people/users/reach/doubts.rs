//! The ways in which a stored subject may have come to name somebody else.

use crate::connections::Connection;
use crate::people::users::User;
use crate::people::users::identities::{Identity, Origin};
use crate::platform::names::EmailAddress;

#[derive(Default)]
pub(super) struct Doubts {
    /// The connection takes its subjects from another attribute now.
    pub is_remapped: bool,
    /// It was only an address, which the user has given up and a newcomer may be given.
    pub is_former_address: bool,
    /// Format 1 lower-cased it, so it also stands for subjects that differ in letter case.
    pub is_folded: bool,
}

impl Doubts {
    pub fn about(identity: &Identity, user: &User, connection: &Connection) -> Self {
        let is_remapped = identity.times_remapped != connection.times_remapped;
        let address = EmailAddress::normalize(&identity.subject);
        if identity.is_opaque || identity.origin == Origin::Hand || address.as_ref().is_some_and(|it| user.goes_by(it))
        {
            return Self { is_remapped, ..Self::default() };
        }
        Self {
            is_remapped,
            is_former_address: address.is_some() && user.has_ever_verified(),
            is_folded: identity.origin == Origin::Unrecorded && identity.folded().is_some(),
        }
    }
}
