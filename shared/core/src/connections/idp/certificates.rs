//! The certificates whose keys may sign for a SAML identity provider.

use std::ops::Deref;

use homerealm_federation::saml::{self, Certificate};
use serde::{Deserialize, Serialize};

/// Reads as a list without authorities, even where one was stored beside its certificate.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Certificate>", into = "Vec<Certificate>")]
pub(crate) struct SigningCertificates {
    trusted: Vec<Certificate>,
    /// Written back as it was, because open tickets hold digests of it.
    stored: Vec<Certificate>,
}

impl From<Vec<Certificate>> for SigningCertificates {
    fn from(stored: Vec<Certificate>) -> Self {
        Self { trusted: saml::without_authorities(&stored), stored }
    }
}

impl From<SigningCertificates> for Vec<Certificate> {
    fn from(certificates: SigningCertificates) -> Self {
        certificates.stored
    }
}

impl Deref for SigningCertificates {
    type Target = [Certificate];

    fn deref(&self) -> &[Certificate] {
        &self.trusted
    }
}

impl PartialEq for SigningCertificates {
    fn eq(&self, other: &Self) -> bool {
        self.trusted == other.trusted
    }
}
