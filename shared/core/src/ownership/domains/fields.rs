//! The fields that a caller sets on a domain.

use serde::Deserialize;
use utoipa::ToSchema;

use super::monitor::Monitor;
use super::{Domain, EnrollmentMode, ProfilePolicy, Proof, default_affiliation_address};
use crate::deployment::settings;
use crate::organizations::{self, access};
use crate::ownership::challenges;
use crate::platform::input::{self, patch, set_checked, set_or};
use crate::platform::names::DomainName;
use crate::platform::store::Tx;
use crate::{Error, Result};

/// `null` restores a default.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DomainFields {
    /// Required on creation. It cannot change.
    #[serde(default, deserialize_with = "patch")]
    pub(super) name: Option<Option<String>>,
    /// The operator's word. Not for acting users.
    #[serde(default, deserialize_with = "patch")]
    pub(super) verified: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    affiliation_email_address: Option<Option<String>>,
    #[serde(default, deserialize_with = "patch")]
    enrollment_mode: Option<Option<EnrollmentMode>>,
    #[serde(default, deserialize_with = "patch")]
    require_user_consent: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    default_role: Option<Option<String>>,
    #[serde(default, deserialize_with = "patch")]
    sync_profile: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    allow_email_change: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    allow_profile_change: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    include_subdomains: Option<Option<bool>>,
    #[serde(default, deserialize_with = "patch")]
    monitor_dns: Option<Option<bool>>,
}

impl DomainFields {
    pub(crate) fn new_name(&self) -> Result<DomainName> {
        let typed = input::required("name", self.name.as_ref().and_then(Option::as_ref))?;
        DomainName::parse(typed).map_err(|error| error.at("name"))
    }

    pub(super) async fn apply(&self, tx: &mut Tx, domain: &mut Domain) -> Result<()> {
        access::operator_only(&tx.cx, &[("verified", self.verified.is_some())])?;
        self.apply_enrollment(tx, domain).await?;
        let default = ProfilePolicy::DEFAULT;
        set_or(&mut domain.policy.sync_profile, &self.sync_profile, default.sync_profile);
        set_or(&mut domain.policy.allow_email_change, &self.allow_email_change, default.allow_email_change);
        set_or(&mut domain.policy.allow_profile_change, &self.allow_profile_change, default.allow_profile_change);
        set_or(&mut domain.include_subdomains, &self.include_subdomains, false);
        match self.monitor_dns {
            Some(Some(true)) => _ = domain.monitor.get_or_insert(Monitor::starting(tx.now)),
            Some(_) => domain.monitor = None,
            None => {}
        }
        if let Some(typed) = &self.affiliation_email_address {
            let default = default_affiliation_address(&domain.name);
            domain.set_affiliation_address(typed.as_deref().unwrap_or(default.as_str()))?;
            challenges::end_if_sent_elsewhere(tx, domain).await?;
        }
        match self.verified {
            Some(Some(true)) => super::prove(tx, domain, Proof::OPERATOR).await?,
            Some(_) => domain.unverify(),
            None => {}
        }
        Ok(())
    }

    async fn apply_enrollment(&self, tx: &mut Tx, domain: &mut Domain) -> Result<()> {
        let settings = settings::current(&tx.cx).await?;
        if let Some(Some(mode)) = self.enrollment_mode
            && mode != domain.enrollment_mode
            && !settings.enrollment_modes.contains(&mode)
        {
            let message = format!("{mode} is turned off. Choose a mode that the settings' `enrollment_modes` lists.");
            return Err(Error::refused("enrollment_mode_not_enabled", message).at("enrollment_mode"));
        }
        set_or(&mut domain.enrollment_mode, &self.enrollment_mode, EnrollmentMode::default());
        set_or(&mut domain.require_user_consent, &self.require_user_consent, false);
        set_checked(&mut domain.default_role, &self.default_role, |role| settings.known_role("default_role", role))?;
        // Opening a domain hands out its effective role as surely as naming one does.
        let opens = domain.enrollment_mode != EnrollmentMode::ManualInvitation
            && (self.enrollment_mode.is_some() || self.include_subdomains.is_some());
        if opens || self.default_role.is_some() {
            let organization = organizations::load(tx, domain.organization_id).await?;
            let role = settings.first_role([&domain.default_role, &organization.default_role]);
            access::require_role_within_own(tx, domain.organization_id, &role).await?;
        }
        Ok(())
    }
}
