//! The TXT record that proves a domain.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Result;
use crate::platform::names::DomainName;
use crate::platform::token::random_hex;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TxtRecord {
    pub(crate) name: String,
    pub(crate) value: String,
}

#[derive(Clone, Serialize, ToSchema)]
#[schema(as = DnsRecord)]
pub struct RecordView {
    #[serde(rename = "type")]
    record_type: &'static str,
    pub name: String,
    /// The name without the registered domain, as most DNS panels want it.
    pub relative_name: String,
    pub value: String,
}

impl TxtRecord {
    pub(crate) fn issue(domain: &DomainName, brand: &str) -> Result<Self> {
        Ok(Self { name: Self::name_for(domain, brand)?, value: format!("{brand}_{}", random_hex()) })
    }

    pub(crate) fn name_for(domain: &DomainName, brand: &str) -> Result<String> {
        let name = format!("_{brand}-domain-verify.{domain}");
        if name.len() > 253 {
            let reason = "it is too long: with the name of its verification record it would pass 253 characters";
            return Err(DomainName::refusal(domain.as_str(), reason));
        }
        Ok(name)
    }

    pub(crate) fn zone_file_line(&self) -> String {
        format!("{} TXT \"{}\"", self.name, self.value)
    }

    pub(crate) fn view(&self, domain: &DomainName) -> RecordView {
        let relative_name = self.name.strip_suffix(&format!(".{}", zone_of(domain))).unwrap_or(&self.name);
        RecordView {
            record_type: "TXT",
            name: self.name.clone(),
            relative_name: relative_name.to_owned(),
            value: self.value.clone(),
        }
    }

    pub(super) fn is_among(&self, values: &[String]) -> bool {
        values.iter().map(|value| value.trim()).any(|value| {
            let unquoted = value.strip_prefix('"').and_then(|value| value.strip_suffix('"'));
            unquoted.unwrap_or(value) == self.value
        })
    }
}

/// The registered domain, which is nearly always the zone that an admin edits.
pub(super) fn zone_of(domain: &DomainName) -> &str {
    psl::domain_str(domain.as_str()).unwrap_or(domain.as_str())
}
