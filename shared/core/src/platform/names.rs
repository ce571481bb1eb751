//! The one normalizer for domain names and email addresses.

use std::fmt;

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::platform::input::excerpt;
use crate::{Error, Result};

/// The most labels in a name that can be claimed. It keeps a name's ancestors to one batch read.
pub(crate) const MAX_LABELS: usize = 32;
const MAX_TYPED_BYTES: usize = 1024;

/// Lower-case Punycode of two labels or more, without a final dot.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct DomainName(String);

impl DomainName {
    /// Takes what people type: capitals, spaces around, a leading `@`, a final dot, a pasted URL, Unicode.
    pub fn parse(typed: &str) -> Result<Self> {
        let text = typed.trim();
        let host = match text.split_once("://") {
            Some((scheme, rest)) if ["http", "https"].contains(&scheme.to_ascii_lowercase().as_str()) => {
                rest.split(['/', '?', '#']).next().unwrap_or_default()
            }
            _ => text.strip_prefix('@').unwrap_or(text).trim_end_matches('/'),
        };
        Self::from_host(host).map_err(|reason| Self::refusal(text, reason))
    }

    pub(crate) fn refusal(name: &str, reason: &str) -> Error {
        let message = format!("\"{}\" cannot be used as a domain: {reason}.", excerpt(name, 80));
        Error::refused("organization_domain_invalid", message)
    }

    fn from_host(host: &str) -> Result<Self, &'static str> {
        const TOO_LONG: &str = "a name has at most 253 characters, and at most 63 between dots";
        const IP_ADDRESS: &str = "it is an IP address. Enter a name, such as acme.example";
        if host.len() > MAX_TYPED_BYTES {
            return Err(TOO_LONG);
        }
        if host.contains('*') {
            return Err("wildcards are not taken. Enter the name itself, such as acme.example");
        }
        if host.contains('@') {
            return Err("enter only the part after the @, such as acme.example");
        }
        if host.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok() {
            return Err(IP_ADDRESS);
        }
        let ascii = Uts46::new()
            .to_ascii(host.as_bytes(), AsciiDenyList::STD3, Hyphens::CheckFirstLast, DnsLength::Ignore)
            .map_err(|_| "a name has only letters, digits and inner hyphens between its dots, such as acme.example")?;
        let name = ascii.strip_suffix('.').unwrap_or(&ascii);
        let Some((_, top_level)) = name.rsplit_once('.') else {
            return Err("enter the whole name with its ending, such as acme.example");
        };
        if name.split('.').any(str::is_empty) {
            return Err("it has a dot too many");
        }
        if name.len() > 253 || name.split('.').any(|label| label.len() > 63) {
            return Err(TOO_LONG);
        }
        if top_level.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(IP_ADDRESS);
        }
        Ok(Self(name.to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// This name and those above it that could be claimed, the most specific first.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = Self> {
        let suffixes = std::iter::successors(Some(self.as_str()), |name| Some(name.split_once('.')?.1));
        suffixes.filter(|name| (2..=MAX_LABELS).contains(&name.split('.').count())).map(|name| Self(name.to_owned()))
    }

    pub(crate) fn is_within(&self, ancestor: &Self) -> bool {
        self.0.strip_suffix(&ancestor.0).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }
}

impl fmt::Display for DomainName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// An address with its ASCII letters in lower case and its domain normalized. A `+tag` stays.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct EmailAddress(String);

impl EmailAddress {
    pub fn parse(param: &str, typed: &str) -> Result<Self> {
        Self::normalize(typed).ok_or_else(|| {
            let typed = excerpt(typed, 80);
            Error::invalid(param, format!("\"{typed}\" is not an email address. Enter one like alice@acme.example."))
        })
    }

    pub fn normalize(typed: &str) -> Option<Self> {
        let (mailbox, host) = typed.trim().split_once('@')?;
        let is_allowed = |c: char| !c.is_control() && !c.is_whitespace() && !"\"(),:;<>[\\]".contains(c);
        if mailbox.len() > 64 || mailbox.split('.').any(str::is_empty) || !mailbox.chars().all(is_allowed) {
            return None;
        }
        // ASCII only: Unicode lower-casing would turn the Kelvin sign into somebody else's `k`.
        Some(Self(format!("{}@{}", mailbox.to_ascii_lowercase(), DomainName::from_host(host).ok()?)))
    }

    pub(crate) fn at(mailbox: &str, domain: &DomainName) -> Self {
        Self(format!("{mailbox}@{domain}"))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn mailbox(&self) -> &str {
        self.0.split_once('@').unwrap_or_default().0
    }

    pub fn domain(&self) -> DomainName {
        DomainName(self.0.split_once('@').unwrap_or_default().1.to_owned())
    }
}

impl fmt::Display for EmailAddress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The domain of an address or a bare domain. A user name or a phone number has none.
pub(crate) fn domain_of(identifier: &str) -> Option<DomainName> {
    match EmailAddress::normalize(identifier) {
        Some(address) => Some(address.domain()),
        None => DomainName::parse(identifier).ok(),
    }
}
