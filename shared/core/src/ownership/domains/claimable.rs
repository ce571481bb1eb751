//! Names that no organization may claim.

use crate::deployment::settings::Settings;
use crate::platform::dns::TxtRecord;
use crate::platform::names::{DomainName, MAX_LABELS};
use crate::{Error, Result};

const CONSUMER_MAIL_DOMAINS: &str = include_str!("../../../data/consumer-mail-domains.txt");
/// Providers that the list above lacks.
const MORE_CONSUMER_MAIL_DOMAINS: [&str; 3] = ["hey.com", "duck.com", "privaterelay.appleid.com"];

pub(crate) fn check_claimable(name: &DomainName, settings: &Settings) -> Result<()> {
    settings.require_domains_enabled()?;
    let text = name.as_str();
    if psl::suffix_str(text) == Some(text) {
        return Err(DomainName::refusal(text, "it is a public suffix, under which anyone can register a name"));
    }
    if text.split('.').count() > MAX_LABELS {
        return Err(DomainName::refusal(text, &format!("it has more than {MAX_LABELS} labels")));
    }
    TxtRecord::name_for(name, &settings.dns_brand)?;
    let is_listed = |list: &[DomainName]| list.iter().any(|listed| name.is_within(listed));
    if is_listed(&settings.blocked_domains) {
        return Err(Error::refused(
            "organization_domain_blocked",
            format!("{name} is blocked here. Use another domain."),
        ));
    }
    if is_listed(&settings.allowed_domains) {
        return Ok(());
    }
    if is_disposable(name) {
        let message = format!("{name} hands out throwaway addresses. Use a domain that your company owns.");
        return Err(Error::refused("organization_domain_disposable", message));
    }
    if CONSUMER_MAIL_DOMAINS.lines().chain(MORE_CONSUMER_MAIL_DOMAINS).any(|listed| listed == text) {
        let message = format!("{name} is a public mail provider. Use a domain that your company owns.");
        return Err(Error::refused("organization_domain_common", message));
    }
    Ok(())
}

/// `mailchecker::is_valid` would also fail names for their syntax, so only its list is used.
fn is_disposable(name: &DomainName) -> bool {
    let disposable = mailchecker::blacklist();
    name.lineage().any(|name| disposable.contains(&name.as_str()))
}
