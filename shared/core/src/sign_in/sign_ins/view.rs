//! Sign-ins as the API shows them. Nobody's identity shows before one is complete.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Attributes, SignIn, SsoChallenge, missing};
use crate::Result;
use crate::deployment::terms::ENTERPRISE_SSO;
use crate::ownership::challenges::ChallengeStatus;
use crate::people::enrollment::{self, EnrollmentView};
use crate::people::users::{self, UserView};
use crate::platform::id::{ChallengeId, ClientId, ConnectionId, OrganizationId, SignInId};
use crate::platform::names::EmailAddress;
use crate::platform::notice::Notice;
use crate::platform::store::Tx;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum SignInStatus {
    NeedsFirstFactor,
    Complete,
}

#[derive(Serialize, ToSchema)]
#[schema(as = SsoChallenge)]
pub struct SsoChallengeView {
    object: &'static str,
    id: ChallengeId,
    strategy: &'static str,
    status: ChallengeStatus,
    connection_id: ConnectionId,
    /// Where to send the browser. Shown once, on creation.
    pub(crate) external_verification_redirect_url: Option<String>,
    error: Option<Notice>,
    expire_at: i64,
    created_at: i64,
    updated_at: i64,
}

#[derive(Serialize, ToSchema)]
#[schema(as = SignIn)]
pub struct SignInView {
    object: &'static str,
    id: SignInId,
    status: SignInStatus,
    /// As typed. Once complete, the address that the identity provider proved, or null.
    identifier: Option<String>,
    supported_strategies: Vec<String>,
    enterprise_connection_id: Option<ConnectionId>,
    organization_id: Option<OrganizationId>,
    client_id: Option<ClientId>,
    first_factor_verification: Option<SsoChallengeView>,
    user: Option<UserView>,
    /// An address that the identity provider may not speak for. Never use it to find an account.
    unverified_email_address: Option<EmailAddress>,
    enrollment: Option<EnrollmentView>,
    #[schema(value_type = Option<std::collections::BTreeMap<String, Vec<String>>>)]
    attributes: Option<Attributes>,
    expire_at: i64,
    created_at: i64,
    updated_at: i64,
}

impl SignIn {
    pub fn challenge_view(&self, challenge: &SsoChallenge) -> SsoChallengeView {
        SsoChallengeView {
            object: "challenge",
            id: challenge.id,
            strategy: ENTERPRISE_SSO,
            status: match (&self.signed_in, &challenge.error) {
                (Some(_), _) => ChallengeStatus::Verified,
                (None, Some(_)) => ChallengeStatus::Failed,
                (None, None) => ChallengeStatus::Pending,
            },
            connection_id: challenge.connection_id,
            external_verification_redirect_url: None,
            error: challenge.error.clone(),
            expire_at: self.expires_at,
            created_at: challenge.created_at,
            updated_at: self.updated_at,
        }
    }

    pub async fn view(&self, tx: &mut Tx) -> Result<SignInView> {
        let mut view = SignInView {
            object: "sign_in",
            id: self.id,
            status: SignInStatus::NeedsFirstFactor,
            identifier: self.intent.identifier.clone(),
            supported_strategies: self.supported_strategies.clone(),
            enterprise_connection_id: self.enterprise_connection_id,
            organization_id: self.intent.organization_id,
            client_id: self.client_id,
            first_factor_verification: self.challenge.as_ref().map(|challenge| self.challenge_view(challenge)),
            user: None,
            unverified_email_address: None,
            enrollment: None,
            attributes: None,
            expire_at: self.expires_at,
            created_at: self.created_at,
            updated_at: self.updated_at,
        };
        if let Some(signed_in) = &self.signed_in {
            let user = users::find(tx, signed_in.user_id).await?.ok_or_else(missing)?;
            view.status = SignInStatus::Complete;
            view.identifier = signed_in.email_address.as_ref().map(ToString::to_string);
            view.organization_id = Some(signed_in.organization_id);
            view.user = Some(users::view(tx, &user).await?);
            view.unverified_email_address = signed_in.unverified_email_address.clone();
            view.enrollment = Some(enrollment::view(tx, user.id, Some(signed_in.organization_id)).await?);
            view.attributes = Some(signed_in.attributes.clone());
        }
        Ok(view)
    }
}
