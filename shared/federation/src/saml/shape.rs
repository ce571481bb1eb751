//! The only shape of response that is read: one assertion, with signatures in their usual places.
//! With no room for a second candidate, what is verified is what is read.

use super::namespaces::check_prefixes;
use super::xml::{ASSERTION, DSIG, Element};
use crate::Failure;

/// The signature library looks these attributes up without regard to namespace.
const SIGNATURE_ATTRIBUTES: [&str; 6] = ["ID", "Id", "id", "AssertionID", "URI", "Algorithm"];

/// Returns the `Assertion` or `EncryptedAssertion` of a response whose shape is sound.
pub(super) fn sole_assertion(response: Element<'_>) -> Result<Element<'_>, Failure> {
    let elements: Vec<_> = response.tree().collect();
    check_prefixes(&elements)?;
    if elements.iter().any(|element| element.has_interrupted_text()) {
        return Err(Failure::bad_signature(
            "The SAML response has a comment or processing instruction inside a value. Signatures \
             do not cover comments, so it may have been tampered with.",
        ));
    }

    let mut assertions = elements.iter().filter(|element| matches!(element.name(), "Assertion" | "EncryptedAssertion"));
    let assertion = *assertions.next().ok_or_else(|| {
        Failure::malformed("The SAML response reports success but holds no assertion. Check the application's settings at the identity provider.")
    })?;
    if assertions.next().is_some() {
        return Err(wrapped("more than one assertion"));
    }
    if assertion.parent() != Some(response) || !assertion.is(ASSERTION, assertion.name()) {
        return Err(wrapped("an assertion in the wrong place or namespace"));
    }

    let usual = [response.child(DSIG, "Signature"), assertion.child(DSIG, "Signature")];
    for element in &elements {
        if element.name() == "Signature" && !usual.contains(&Some(*element)) {
            return Err(wrapped("a signature in the wrong place"));
        }
        if element.attributes().iter().any(|attribute| {
            attribute.name.prefix.is_some() && SIGNATURE_ATTRIBUTES.contains(&&*attribute.name.local_name)
        }) {
            return Err(wrapped("an id or algorithm attribute in a namespace"));
        }
    }
    Ok(assertion)
}

pub(super) fn wrapped(what: &str) -> Failure {
    Failure::bad_signature(format!(
        "The SAML response has {what}, so its signature cannot vouch for it. It may have been tampered with."
    ))
}
