//! Which of a connection's certificates made a signature.
//!
//! `saml-rs` parses and digests the whole message again for each certificate that it is given. Asking the same
//! libraries about `SignedInfo` alone first leaves it one to try, or none. This can refuse, and never accept.

use bergshamra::c14n::{C14nMode, canonicalize_doc};
use bergshamra::xml::NodeSet;
use saml_rs::crypto::verify_message_signature;

use super::Certificate;
use super::xml::Element;

/// It is hashed once for each certificate. An ordinary one has 1 KB.
const MAX_CANONICAL_BYTES: usize = 32 * 1024;

/// The parts of a signature that its value depends on.
pub(super) struct SignedInfo<'a> {
    pub element: Element<'a>,
    pub canonical_form: &'a str,
    pub listed_prefixes: Vec<&'a str>,
    pub signature_method: &'a str,
    pub signature_value: Element<'a>,
}

impl SignedInfo<'_> {
    pub fn signer<'c>(&self, trusted: &'c [Certificate]) -> Option<&'c Certificate> {
        let (document, node) = self.element.node();
        let (mode, nodes) = (C14nMode::from_uri(self.canonical_form)?, NodeSet::tree_without_comments(node, document));
        let canonical = canonicalize_doc(document, mode, Some(&nodes), &self.listed_prefixes).ok()?;
        let canonical = String::from_utf8(canonical).ok()?;
        let value = self.signature_value.text().replace(char::is_whitespace, "");
        if canonical.len() + value.len() > MAX_CANONICAL_BYTES {
            return None;
        }
        trusted.iter().find(|certificate| {
            matches!(verify_message_signature(&canonical, &value, &certificate.pem, self.signature_method), Ok(true))
        })
    }
}
