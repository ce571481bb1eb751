//! Which addresses an IdP asserts. Whether it may assert them is the caller's question.

use std::collections::HashSet;

use super::names;
use super::source::{NAME_ID, Source};
use crate::failure::excerpt;
use crate::{Failure, FailureCode};

const MAX_ADDRESS_BYTES: usize = 320;
const MAX_ADDRESSES: usize = 100;
const GOOGLE_ISSUER: &str = "https://accounts.google.com";

/// The distinct addresses that arrived, in their order. A mapping is followed strictly, with no fall-back.
pub(super) fn addresses(source: &Source, mapped: Option<&str>) -> Vec<String> {
    let values = match mapped {
        Some(name) => source.values(name),
        None if source.is_oidc && !source.values("email").is_empty() => source.values("email"),
        None => source.values_of_all(names::EMAIL),
    };
    let mut seen = HashSet::new();
    let sent = values.into_iter().map(str::trim_ascii).filter(|value| looks_like_address(value));
    let distinct = sent.filter(|address| seen.insert(address.to_ascii_lowercase()));
    let addresses: Vec<_> = distinct.take(MAX_ADDRESSES).map(str::to_owned).collect();
    if addresses.is_empty() && mapped.is_none() {
        return source.name_id.iter().filter(|name_id| looks_like_address(name_id)).cloned().collect();
    }
    addresses
}

/// Whether an attribute of this name is read as the address when nothing is mapped.
pub fn is_address_name(name: &str) -> bool {
    names::EMAIL.iter().any(|usual| usual.eq_ignore_ascii_case(name))
}

/// The attributes that hold the address although their own name does not say so.
pub(super) fn unusual_holders<'a>(source: &'a Source, mapped: Option<&'a str>) -> impl Iterator<Item = &'a str> {
    let is_mapped = move |name: &str| mapped.is_some_and(|mapped| mapped.eq_ignore_ascii_case(name));
    let holders = source.attributes.iter().filter(move |attribute| {
        let friendly = attribute.friendly_name.as_deref();
        is_mapped(&attribute.name) || friendly.is_some_and(|name| is_address_name(name) || is_mapped(name))
    });
    holders.map(|attribute| attribute.name.as_str())
}

/// A personal Google account can have a company's address, and outlives the job. Only a managed one has `hd`.
pub(super) fn is_personal_account(source: &Source) -> bool {
    source.is_oidc && source.values("iss") == [GOOGLE_ISSUER] && source.values("hd").is_empty()
}

/// What the IdP says of the address. Anything that is not plainly true is false.
pub(super) fn verified(source: &Source) -> Option<bool> {
    if is_personal_account(source) {
        return Some(false);
    }
    let verdicts = source.values_of_all(names::EMAIL_VERIFIED);
    (!verdicts.is_empty())
        .then(|| verdicts.iter().all(|verdict| *verdict == "1" || verdict.eq_ignore_ascii_case("true")))
}

/// Explains a missing address, naming an attribute that seems to hold one.
pub(super) fn missing(source: &Source, mapped: Option<&str>) -> Failure {
    let name_id = source.name_id.as_deref().filter(|name_id| looks_like_address(name_id)).map(|_| NAME_ID);
    let holders =
        || source.attributes.iter().filter(|attribute| attribute.values.iter().any(|value| looks_like_address(value)));
    let upn = holders().find(|attribute| attribute.name.rsplit('/').next() == Some("upn"));
    let holder = upn.or_else(|| holders().next()).map(|attribute| attribute.name.as_str()).or(name_id);
    let problem = match mapped {
        Some(name) => format!(
            "The identity provider sent no email address in \"{}\", which the attribute mapping names.",
            excerpt(name)
        ),
        None => "The identity provider sent no email address.".to_owned(),
    };
    let remedy = match holder {
        Some(name) => {
            format!("\"{}\" holds one: if that is the person's address, map email_address to it.", excerpt(name))
        }
        None if source.is_oidc => {
            "Check that the person has one, and that the email scope is requested and allowed.".to_owned()
        }
        None => "Check that the person has one, and add it to the application as an attribute named email.".to_owned(),
    };
    Failure::new(FailureCode::EmailMissing, format!("{problem} {remedy}"))
        .expected(mapped.unwrap_or("email"))
        .found_if_any(source.arrived().as_deref())
}

/// Entra ID gives guests user names with `#EXT#`, which are no mailbox.
fn looks_like_address(text: &str) -> bool {
    text.len() <= MAX_ADDRESS_BYTES
        && !text.contains(|c: char| c.is_whitespace() || c.is_control() || "<>,;:\\\"".contains(c))
        && !text.to_ascii_uppercase().contains("#EXT#")
        && text.split_once('@').is_some_and(|(local, domain)| {
            !local.is_empty() && !domain.contains('@') && domain.trim_matches('.').contains('.')
        })
}
