//! Which signatures are acceptable. `saml-rs` does the verifying.

use saml_rs::SamlError;
use saml_rs::constants::transform_algorithm::{ENVELOPED_SIGNATURE, EXC_C14N, EXC_C14N_WITH_COMMENTS};
use saml_rs::crypto::verify_signature_with_limits;

use super::namespaces::{MAX_PREFIXES, Revisited, check_canonical_work};
use super::shape::wrapped;
use super::signer::SignedInfo;
use super::xml::{self, DSIG, Element, Xml};
use super::{Certificate, MAX_RESPONSE_BYTES};
use crate::{Failure, FailureCode};

const SHA1_ALGORITHMS: [&str; 2] =
    ["http://www.w3.org/2000/09/xmldsig#rsa-sha1", "http://www.w3.org/2000/09/xmldsig#sha1"];
const SIGNATURE_METHODS: [&str; 10] = [
    SHA1_ALGORITHMS[0],
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384",
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha512",
    "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1",
    "http://www.w3.org/2007/05/xmldsig-more#sha384-rsa-MGF1",
    "http://www.w3.org/2007/05/xmldsig-more#sha512-rsa-MGF1",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha384",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha512",
];
const DIGEST_METHODS: [&str; 4] = [
    SHA1_ALGORITHMS[1],
    "http://www.w3.org/2001/04/xmlenc#sha256",
    "http://www.w3.org/2001/04/xmldsig-more#sha384",
    "http://www.w3.org/2001/04/xmlenc#sha512",
];
const CANONICAL_FORMS: [&str; 6] = [
    EXC_C14N,
    EXC_C14N_WITH_COMMENTS,
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments",
    "http://www.w3.org/2006/12/xml-c14n11",
    "http://www.w3.org/2006/12/xml-c14n11#WithComments",
];

/// An ordinary one has 9 to 11.
const MAX_SIGNED_INFO_ELEMENTS: usize = 32;

/// What a verified signature covers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Covered {
    Response,
    AssertionOnly,
}

fn signatures(root: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    root.tree().filter(|element| element.is(DSIG, "Signature"))
}

pub(super) fn check_sha1(root: Element<'_>, allowed: bool) -> Result<(), Failure> {
    let sha1 = signatures(root)
        .flat_map(Element::tree)
        .filter_map(|element| element.attribute("Algorithm"))
        .find(|algorithm| SHA1_ALGORITHMS.contains(algorithm));
    match sha1 {
        Some(algorithm) if !allowed => Err(Failure::new(
            FailureCode::Sha1NotAllowed,
            "The SAML response is signed with SHA-1, which is no longer safe. Set the identity provider's \
             signature and digest algorithms to SHA-256, or turn on allow_sha1 for this connection.",
        )
        .expected("SHA-256 or stronger")
        .found(algorithm)),
        _ => Ok(()),
    }
}

/// A signature whose form is sound.
struct Form<'a> {
    signed_info: SignedInfo<'a>,
    revisited: Revisited<'a>,
}

/// Verifies a response that has passed `shape::sole_assertion`.
///
/// `saml-rs` verifies the first signature in the document. That one belongs to the response or to
/// the assertion and covers all of its parent, so either way it covers the assertion.
pub(super) fn verify(xml: &Xml<'_>, trusted: &[Certificate]) -> Result<Covered, Failure> {
    let root = xml.root();
    let signatures: Vec<_> = signatures(root).collect();
    let first = *signatures.first().ok_or_else(|| {
        Failure::bad_signature(
            "Neither the SAML response nor its assertion is signed. Set the identity provider to sign at least one.",
        )
    })?;
    let Form { signed_info, revisited } = check_form(first, root)?;
    signatures.iter().skip(1).try_for_each(|signature| check_form(*signature, root).map(drop))?;
    check_canonical_work(first.parent().unwrap_or(root), &revisited, xml.text().len())?;

    // The library wants a certificate in the message to be one of ours. One that was reissued for a
    // trusted key is as good; any other is never used.
    let carried = signatures
        .iter()
        .flat_map(|signature| signature.tree())
        .find(|element| element.is(DSIG, "X509Certificate"))
        .and_then(|element| Certificate::parse(&element.text()).ok());
    let is_trusted = |carried: &Certificate| trusted.iter().any(|ours| ours.has_same_key_as(carried));
    let (carried, stranger) = match &carried {
        Some(carried) if is_trusted(carried) => (Some(carried), None),
        other => (None, other.as_ref()),
    };
    let signer = signed_info.signer(trusted).ok_or_else(|| explain(trusted, stranger))?;
    let signer = Some(signer).filter(|signer| carried.is_none_or(|carried| !signer.has_same_key_as(carried)));
    let pems: Vec<_> = signer.into_iter().chain(carried).map(|certificate| certificate.pem.clone()).collect();

    match verify_signature_with_limits(xml.text(), &pems, xml::limits(MAX_RESPONSE_BYTES)) {
        Ok((true, Some(_))) if first.parent() == Some(root) => Ok(Covered::Response),
        Ok((true, Some(_))) => Ok(Covered::AssertionOnly),
        Err(SamlError::PotentialWrappingAttack) => Err(wrapped("a repeated id or a misplaced element")),
        _ => Err(explain(trusted, stranger)),
    }
}

fn explain(trusted: &[Certificate], stranger: Option<&Certificate>) -> Failure {
    if let Some(stranger) = stranger {
        let fingerprints: Vec<_> = trusted.iter().map(|certificate| certificate.fingerprint.as_str()).collect();
        return Failure::bad_signature(
            "The SAML response is signed with a certificate that this connection does not trust. If the \
             identity provider has a new certificate, update the connection's metadata or certificates.",
        )
        .expected(fingerprints.join(", "))
        .found(&stranger.fingerprint);
    }
    if trusted.iter().any(Certificate::has_short_key) {
        return Failure::bad_signature(
            "The signature does not verify, and a certificate of this connection has an RSA key of under 2048 \
             bits, which is not accepted. Make a new certificate at the identity provider, and update the connection.",
        );
    }
    Failure::bad_signature(
        "The signature does not verify with any of this connection's certificates. Either the response was \
         changed after it was signed, or the identity provider has a new certificate that must be added here.",
    )
}

/// A signature must cover the whole of its parent, and nothing else, with known algorithms.
fn check_form<'a>(signature: Element<'a>, root: Element<'_>) -> Result<Form<'a>, Failure> {
    let signed_info = only(signature, "SignedInfo")?;
    if signed_info.tree().count() > MAX_SIGNED_INFO_ELEMENTS {
        return Err(wrapped("a signature whose SignedInfo has too many elements"));
    }
    let signature_value = only(signature, "SignatureValue")?;
    let canonicalization = only(signed_info, "CanonicalizationMethod")?;
    let canonical_form = check_algorithm(canonicalization, &CANONICAL_FORMS)?;
    let signature_method = check_algorithm(only(signed_info, "SignatureMethod")?, &SIGNATURE_METHODS)?;
    let reference = only(signed_info, "Reference")?;
    check_algorithm(only(reference, "DigestMethod")?, &DIGEST_METHODS)?;
    only(reference, "DigestValue")?;

    let parent = signature.parent();
    let covers_parent = match reference.exact_attribute("URI") {
        Some("") => parent == Some(root),
        // A parenthesis would make the fragment an XPointer to somewhere else.
        Some(uri) => uri
            .strip_prefix('#')
            .is_some_and(|id| !id.contains('(') && parent.and_then(|parent| parent.exact_attribute("ID")) == Some(id)),
        None => false,
    };
    if !covers_parent {
        return Err(wrapped("a signature that refers to something other than its own element"));
    }

    let transforms: Vec<_> = only(reference, "Transforms")?.elements().collect();
    let (enveloped, canonical) = match transforms.as_slice() {
        [enveloped] => (enveloped, None),
        [enveloped, canonical] => (enveloped, Some(canonical)),
        _ => return Err(wrapped("a signature with unusual transforms")),
    };
    check_algorithm(*enveloped, &[ENVELOPED_SIGNATURE])?;
    // With no transform to say otherwise, the canonical form is the inclusive one.
    let revisited = match canonical {
        Some(canonical) if check_algorithm(*canonical, &CANONICAL_FORMS)?.starts_with(EXC_C14N) => {
            Revisited::Prefixes(listed_prefixes(*canonical)?)
        }
        _ => Revisited::Declarations,
    };
    let listed_prefixes = listed_prefixes(canonicalization)?;
    let signed_info =
        SignedInfo { element: signed_info, canonical_form, listed_prefixes, signature_method, signature_value };
    Ok(Form { signed_info, revisited })
}

/// The library looks a `PrefixList` up without regard to namespace, so there must be no second one to find.
fn listed_prefixes(method: Element<'_>) -> Result<Vec<&str>, Failure> {
    let mut lists = method
        .elements()
        .filter(|child| child.name() == "InclusiveNamespaces")
        .flat_map(Element::attributes)
        .filter(|attribute| attribute.name.local_name == "PrefixList");
    let prefixes: Vec<_> = lists.next().into_iter().flat_map(|list| list.value.split_whitespace()).collect();
    if lists.next().is_some() || prefixes.len() > MAX_PREFIXES {
        return Err(wrapped("a signature that lists too many prefixes"));
    }
    Ok(prefixes)
}

fn only<'a>(parent: Element<'a>, name: &str) -> Result<Element<'a>, Failure> {
    let mut named = parent.elements().filter(|child| child.name() == name);
    match (named.next(), named.next()) {
        (Some(child), None) if child.is(DSIG, name) => Ok(child),
        _ => Err(wrapped(&format!("a signature without exactly one {name}"))),
    }
}

fn check_algorithm<'a>(element: Element<'a>, allowed: &[&str]) -> Result<&'a str, Failure> {
    let algorithm = element.exact_attribute("Algorithm").unwrap_or_default();
    if allowed.contains(&algorithm) {
        return Ok(algorithm);
    }
    Err(Failure::bad_signature(
        "The signature uses an algorithm or transform that is not accepted. Set the identity provider to \
         sign with RSA-SHA256 and exclusive canonicalization.",
    )
    .found(algorithm))
}
