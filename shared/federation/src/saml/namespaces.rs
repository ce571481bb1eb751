//! Namespaces are the one part of XML that is written once and paid for at every element. These bounds keep the
//! cost of a document in step with its size.

use std::collections::BTreeSet;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::xml::{Element, XmlError};
use crate::{Failure, FailureCode};

pub(super) const MAX_PREFIXES: usize = 64;
const MAX_DECLARATION_BYTES: usize = 256;
/// Those that an inner one hides count too.
const MAX_DECLARATIONS_IN_SCOPE: usize = 128;

/// Work is counted in bytes copied. Handling a name at all costs about this much on top of its own bytes.
const WORK_PER_NAME: usize = 128;
/// Enough for 15 ordinary namespaces around the shortest attribute values.
const MAX_WORK_PER_BYTE: usize = 64;
/// Enough for a response of usual length under as many namespaces as it may have.
const FREE_WORK: usize = 1024 * 1024;

/// The parser searches the declarations in scope for each name, and may copy the one that it finds.
pub(super) fn check_before_parsing(text: &str) -> Result<(), XmlError> {
    let mut reader = Reader::from_str(text);
    let mut in_scope = Vec::new();
    loop {
        let inherited = in_scope.last().copied().unwrap_or_default();
        match reader.read_event().map_err(XmlError::malformed)? {
            Event::Start(tag) => in_scope.push(declarations_in_scope(&tag, inherited)?),
            Event::Empty(tag) => _ = declarations_in_scope(&tag, inherited)?,
            Event::End(_) => _ = in_scope.pop(),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn declarations_in_scope(tag: &BytesStart<'_>, inherited: usize) -> Result<usize, XmlError> {
    let mut count = inherited;
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(XmlError::malformed)?;
        if attribute.key.as_namespace_binding().is_some() {
            count += 1;
            let prefix = attribute.key.into_inner().strip_prefix("xmlns:").unwrap_or_default();
            if count > MAX_DECLARATIONS_IN_SCOPE || prefix.len() + attribute.value.len() > MAX_DECLARATION_BYTES {
                return Err(XmlError::TooManyNamespaces);
            }
        }
    }
    Ok(count)
}

pub(super) fn check_prefixes(elements: &[Element<'_>]) -> Result<(), Failure> {
    let prefixes: BTreeSet<_> =
        elements.iter().flat_map(|element| element.declarations()).map(|(prefix, _)| prefix).collect();
    if prefixes.len() > MAX_PREFIXES {
        let message = format!("The SAML response {}.", XmlError::TooManyNamespaces);
        return Err(Failure::new(FailureCode::ResponseTooLarge, message));
    }
    Ok(())
}

/// The names that a canonical form goes through at each element.
pub(super) enum Revisited<'a> {
    /// Inclusive: every declaration in scope.
    Declarations,
    /// Exclusive: its `PrefixList`.
    Prefixes(Vec<&'a str>),
}

/// Refuses a `signed` element whose canonical form would cost far more than a document of `size` bytes should.
pub(super) fn check_canonical_work(signed: Element<'_>, revisited: &Revisited<'_>, size: usize) -> Result<(), Failure> {
    let work = match revisited {
        Revisited::Declarations => work_within(signed, signed.ancestors().map(work_of_declarations).sum()),
        Revisited::Prefixes(prefixes) => {
            let each: usize = prefixes.iter().map(|prefix| WORK_PER_NAME + prefix.len()).sum();
            each.saturating_mul(signed.tree().count())
        }
    };
    if work > FREE_WORK + MAX_WORK_PER_BYTE * size {
        return Err(Failure::new(
            FailureCode::ResponseTooLarge,
            "The SAML response's signature repeats too many namespaces over too many elements to be checked. Set the \
             identity provider to exclusive canonicalization, or have it send fewer attributes or groups.",
        ));
    }
    Ok(())
}

fn work_within(element: Element<'_>, inherited: usize) -> usize {
    let own = inherited + work_of_declarations(element);
    own + element.elements().map(|child| work_within(child, own)).sum::<usize>()
}

fn work_of_declarations(element: Element<'_>) -> usize {
    element.declarations().map(|(prefix, namespace)| WORK_PER_NAME + prefix.len() + namespace.len()).sum()
}
