//! Offers as the API shows them.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Offer, OfferKind, OfferStatus};
use crate::platform::id::{DomainId, OrganizationId, UserId};
use crate::platform::names::EmailAddress;

/// An `organization_invitation`, an `organization_suggestion` or an `organization_membership_request`.
#[derive(Serialize, ToSchema)]
#[schema(as = Offer)]
pub struct OfferView {
    object: &'static str,
    id: String,
    organization_id: OrganizationId,
    user_id: Option<UserId>,
    email_address: EmailAddress,
    role: String,
    status: OfferStatus,
    /// The verified domain that made it. Null for an admin's invitation.
    domain_id: Option<DomainId>,
    expires_at: Option<i64>,
    created_at: i64,
    updated_at: i64,
}

impl Offer {
    pub fn view(&self) -> OfferView {
        OfferView {
            object: match self.id.kind() {
                OfferKind::Invitation => "organization_invitation",
                OfferKind::Suggestion => "organization_suggestion",
                OfferKind::Request => "organization_membership_request",
            },
            id: self.id.to_string(),
            organization_id: self.organization_id,
            user_id: self.user_id,
            email_address: self.email_address.clone(),
            role: self.role.clone(),
            status: self.status,
            domain_id: self.source.map(|source| source.domain_id),
            expires_at: self.expires_at,
            created_at: self.created_at,
            updated_at: self.updated_at,
        }
    }
}
