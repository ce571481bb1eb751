//! What a verified assertion must say: who made it, for whom, for when, and in answer to what.

use saml_rs::constants::name_id_format::TRANSIENT;

use super::person::Person;
use super::xml::{ASSERTION, Element};
use super::{Authentication, Expectations, Request};
use crate::{CLOCK_SKEW_MS, Failure, FailureCode, time};

pub(super) const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";

/// An assertion that passed every check but the one for replay.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assertion {
    pub id: String,
    pub issuer: String,
    pub name_id: Option<String>,
    pub name_id_format: Option<String>,
    /// One entry for each name, in the order of arrival.
    pub attributes: Vec<Attribute>,
    /// From this moment, skew included, it is refused as expired. Keep the replay record until then.
    pub expires_at: i64,
    /// The request that it answers, as far as the signature vouches.
    pub in_response_to: Option<String>,
}

impl Assertion {
    /// Whether the NameID changes with every sign-in.
    pub fn is_transient(&self) -> bool {
        self.name_id_format.as_deref().is_some_and(|format| {
            format.eq_ignore_ascii_case(TRANSIENT) || format.ends_with(":nameid-format:transient")
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Attribute {
    pub name: String,
    pub friendly_name: Option<String>,
    pub values: Vec<String>,
}

/// The response around an assertion. Unless signed, it can be a reason to refuse, never to accept.
#[derive(Clone, Copy)]
pub(super) struct Envelope<'a> {
    pub response: Element<'a>,
    pub signed: bool,
}

pub(super) fn read(
    assertion: Element<'_>,
    envelope: Envelope<'_>,
    expected: &Expectations<'_>,
    now: i64,
) -> Result<Authentication, Failure> {
    let id = assertion.attribute("ID").ok_or_else(|| Failure::malformed("The assertion has no ID."))?;
    let issuer = at_most_one(assertion, "Issuer")?.map(Element::text).unwrap_or_default();
    check_issuer(&issuer, expected)?;
    if let Some(issuer) = at_most_one(envelope.response, "Issuer")? {
        check_issuer(&issuer.text(), expected)?;
    }

    let conditions = at_most_one(assertion, "Conditions")?;
    check_audience(conditions, expected.audience)?;
    let subject = at_most_one(assertion, "Subject")?;
    let confirmations = confirmations_for(subject, expected.recipient)?;
    if let Some(destination) = envelope.response.attribute("Destination").filter(|url| *url != expected.recipient) {
        return Err(wrong_recipient("response's Destination", expected.recipient, Some(destination)));
    }
    let expires_at = check_times(conditions, &confirmations, now)?;
    let in_response_to = check_request(assertion, envelope, expected.request)?;

    let Person { name_id, name_id_format, attributes } = Person::read(assertion, subject, expected.decryption_key)?;
    let read = Assertion {
        id: id.to_owned(),
        issuer,
        name_id,
        name_id_format,
        attributes,
        expires_at,
        in_response_to: in_response_to.map(str::to_owned),
    };
    Ok(Authentication { assertion: read, authenticated_at: authenticated_at(assertion) })
}

fn authenticated_at(assertion: Element<'_>) -> Option<i64> {
    let statements = assertion.children(ASSERTION, "AuthnStatement");
    statements.filter_map(|statement| time::parse(statement.attribute("AuthnInstant")?)).max()
}

fn at_most_one<'a>(parent: Element<'a>, name: &'static str) -> Result<Option<Element<'a>>, Failure> {
    let mut children = parent.children(ASSERTION, name);
    match (children.next(), children.next()) {
        (child, None) => Ok(child),
        _ => Err(Failure::malformed(format!("The SAML response has more than one {name} where one is allowed."))),
    }
}

fn check_issuer(issuer: &str, expected: &Expectations<'_>) -> Result<(), Failure> {
    if !issuer.is_empty() && issuer == expected.idp_entity_id {
        return Ok(());
    }
    Err(Failure::new(
        FailureCode::IssuerMismatch,
        "The response's Issuer is not this connection's IdP entity id. They must match exactly, final slash \
         included: import the identity provider's metadata again, or correct the entity id.",
    )
    .expected(expected.idp_entity_id)
    .found(issuer))
}

/// There must be a restriction, and each one must name us.
fn check_audience(conditions: Option<Element<'_>>, audience: &str) -> Result<(), Failure> {
    let mismatch = Failure::new(
        FailureCode::AudienceMismatch,
        "The assertion is not addressed to this connection. At the identity provider, set the Audience \
         (also called Identifier or SP entity id) to exactly the expected value.",
    )
    .expected(audience);
    let mut restricted = false;
    for condition in conditions.into_iter().flat_map(Element::elements) {
        if condition.is(ASSERTION, "AudienceRestriction") {
            let audiences: Vec<_> = condition.children(ASSERTION, "Audience").map(Element::text).collect();
            if !audiences.iter().any(|listed| listed == audience) {
                return Err(mismatch.found(audiences.join(", ")));
            }
            restricted = true;
        } else if !condition.is(ASSERTION, "OneTimeUse") && !condition.is(ASSERTION, "ProxyRestriction") {
            return Err(Failure::malformed(
                "The assertion has a condition that cannot be checked. Remove it at the identity provider.",
            )
            .found(condition.name()));
        }
    }
    if restricted { Ok(()) } else { Err(mismatch) }
}

/// The data of each bearer confirmation that names our ACS URL. There is at least one.
fn confirmations_for<'a>(subject: Option<Element<'a>>, recipient: &str) -> Result<Vec<Element<'a>>, Failure> {
    let (ours, others): (Vec<_>, Vec<_>) = subject
        .into_iter()
        .flat_map(|subject| subject.children(ASSERTION, "SubjectConfirmation"))
        .filter(|confirmation| confirmation.attribute("Method") == Some(BEARER))
        .filter_map(|confirmation| confirmation.child(ASSERTION, "SubjectConfirmationData"))
        .partition(|data| data.attribute("Recipient") == Some(recipient));
    if ours.is_empty() {
        let found = others.iter().find_map(|data| data.attribute("Recipient"));
        return Err(wrong_recipient("assertion's bearer Recipient", recipient, found));
    }
    Ok(ours)
}

fn wrong_recipient(what: &str, expected: &str, found: Option<&str>) -> Failure {
    let message = format!(
        "The {what} is not this connection's ACS URL. At the identity provider, set the ACS URL \
         (also called Reply URL or Single sign-on URL) to exactly the expected value."
    );
    Failure::new(FailureCode::RecipientMismatch, message).expected(expected).found_if_any(found)
}

/// Checks every time limit, and returns when the first runs out.
fn check_times(conditions: Option<Element<'_>>, confirmations: &[Element<'_>], now: i64) -> Result<i64, Failure> {
    let mut ends = Vec::new();
    for element in conditions.iter().chain(confirmations) {
        let end = timestamp(*element, "NotOnOrAfter")?;
        time::check_window("assertion", timestamp(*element, "NotBefore")?, end, now)?;
        ends.extend(end);
    }
    ends.into_iter().min().map(|end| end.saturating_add(CLOCK_SKEW_MS)).ok_or_else(|| {
        Failure::malformed(
            "The assertion has no NotOnOrAfter, so it would never expire. Give it a lifetime at the identity provider.",
        )
    })
}

fn timestamp(element: Element<'_>, name: &str) -> Result<Option<i64>, Failure> {
    let parse = |text| {
        time::parse(text)
            .ok_or_else(|| Failure::malformed(format!("The assertion's {name} is not a time.")).found(text))
    };
    element.attribute(name).map(parse).transpose()
}

/// The `InResponseTo` of each of an assertion's confirmations.
pub(super) fn answered_requests(assertion: Element<'_>) -> impl Iterator<Item = &str> {
    assertion
        .children(ASSERTION, "Subject")
        .flat_map(|subject| subject.children(ASSERTION, "SubjectConfirmation"))
        .flat_map(|confirmation| confirmation.children(ASSERTION, "SubjectConfirmationData"))
        .filter_map(|data| data.attribute("InResponseTo"))
}

fn check_request<'a>(
    assertion: Element<'a>,
    envelope: Envelope<'a>,
    request: Request<'_>,
) -> Result<Option<&'a str>, Failure> {
    let outer = envelope.response.attribute("InResponseTo");
    let signed = answered_requests(assertion).next().or(outer.filter(|_| envelope.signed));
    let mut claimed = answered_requests(assertion).chain(outer);
    let mismatch = |message| Failure::new(FailureCode::RequestMismatch, message);
    match request {
        Request::Unchecked => Ok(signed),
        Request::Unsolicited => match claimed.next() {
            None => Ok(None),
            Some(id) => Err(mismatch(
                "The response answers a sign-in request that is unknown or has expired. Start the sign-in again.",
            )
            .found(id)),
        },
        Request::Solicited(id) => match (claimed.find(|claimed| *claimed != id), signed) {
            (None, Some(_)) => Ok(signed),
            (Some(other), _) => {
                Err(mismatch("The response answers a different sign-in request. Start the sign-in again.")
                    .expected(id)
                    .found(other))
            }
            (None, None) => Err(mismatch(
                "The signed part of the response has no InResponseTo, so nothing ties it to this sign-in. Start again \
                 from the application; if this repeats, set the identity provider to sign the whole response.",
            )
            .expected(id)),
        },
    }
}
