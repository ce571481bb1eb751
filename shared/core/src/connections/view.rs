//! Connections as the API shows them.

use std::collections::BTreeMap;

use homerealm_federation::saml::Certificate;
use serde::Serialize;
use utoipa::ToSchema;

use super::idp::saml::SsoBinding;
use super::{
    AccountLinking, Connection, ConnectionStatus, ConnectionUrls, EnabledOrganization, IdpInitiated, Protocol, Provider,
};
use crate::App;
use crate::platform::id::{ClientId, ConnectionId, OrganizationId};
use crate::platform::input::Metadata;
use crate::platform::names::DomainName;

#[derive(PartialEq, Serialize, ToSchema)]
#[schema(as = Certificate)]
struct CertificateView {
    pem: String,
    /// SHA-256, in hex.
    fingerprint: String,
    not_after: i64,
}

impl From<Certificate> for CertificateView {
    fn from(Certificate { pem, fingerprint, not_after }: Certificate) -> Self {
        Self { pem, fingerprint, not_after }
    }
}

/// The other protocol's fields are null or empty.
#[derive(PartialEq, Serialize, ToSchema)]
#[schema(as = EnterpriseConnection)]
pub struct ConnectionView {
    object: &'static str,
    id: ConnectionId,
    organization_id: OrganizationId,
    protocol: Protocol,
    name: String,
    display_name: Option<String>,
    slug: Option<String>,
    icon_url: Option<String>,
    #[schema(value_type = Object)]
    metadata: Metadata,
    provider: Option<Provider>,
    enabled: bool,
    status: ConnectionStatus,
    domains: Vec<DomainName>,
    default_role: Option<String>,
    saml_idp_entity_id: Option<String>,
    saml_sso_url: Option<String>,
    saml_sso_binding: Option<SsoBinding>,
    saml_idp_certificates: Vec<CertificateView>,
    saml_sign_requests: bool,
    saml_metadata_url: Option<String>,
    saml_acs_url: Option<String>,
    saml_sp_entity_id: Option<String>,
    saml_sp_metadata_url: Option<String>,
    oidc_issuer: Option<String>,
    /// Null where the issuer alone leads to the document.
    oidc_discovery_url: Option<String>,
    oidc_client_id: Option<String>,
    oidc_scopes: Option<Vec<String>>,
    oidc_redirect_uri: Option<String>,
    attribute_mapping: BTreeMap<String, String>,
    required_attributes: Vec<String>,
    allow_external_emails: bool,
    account_linking: AccountLinking,
    allow_sha1: bool,
    ignore_email_verified: bool,
    idp_initiated: IdpInitiated,
    enabled_clients: Vec<ClientId>,
    enabled_organizations: Vec<EnabledOrganization>,
    is_domain_connection: bool,
    show_as_button: bool,
    created_at: i64,
    updated_at: i64,
}

pub(super) fn of(app: &App, connection: &Connection) -> ConnectionView {
    let (saml, oidc) = (connection.federation.idp.saml(), connection.federation.idp.oidc());
    let urls = ConnectionUrls::of(app, connection.id);
    ConnectionView {
        object: "enterprise_connection",
        id: connection.id,
        organization_id: connection.organization_id,
        protocol: connection.protocol(),
        name: connection.name.clone(),
        display_name: connection.display_name.clone(),
        slug: connection.slug.clone(),
        icon_url: connection.icon_url.clone(),
        metadata: connection.metadata.clone(),
        provider: connection.provider,
        enabled: connection.is_active(),
        status: connection.status(),
        domains: connection.domains.iter().map(|domain| domain.name.clone()).collect(),
        default_role: connection.default_role.clone(),
        saml_idp_entity_id: saml.and_then(|idp| idp.entity_id.clone()),
        saml_sso_url: saml.and_then(|idp| idp.sso_url.clone()),
        saml_sso_binding: saml.map(|idp| idp.binding),
        saml_idp_certificates: saml.iter().flat_map(|idp| idp.certificates.to_vec()).map(Into::into).collect(),
        saml_sign_requests: saml.is_some_and(|idp| idp.signs_requests),
        saml_metadata_url: saml.and_then(|idp| idp.metadata_url.clone()),
        saml_acs_url: saml.and(Some(urls.acs_url)),
        saml_sp_entity_id: saml.and(Some(urls.sp_entity_id)),
        saml_sp_metadata_url: saml.and(Some(urls.sp_metadata_url)),
        oidc_issuer: oidc.and(connection.federation.idp.issuer()).map(str::to_owned),
        oidc_discovery_url: oidc.and_then(|idp| idp.discovery_url.clone()),
        oidc_client_id: oidc.and_then(|idp| idp.client_id.clone()),
        oidc_scopes: oidc.map(|idp| idp.scopes.clone()),
        oidc_redirect_uri: oidc.and(Some(urls.redirect_uri)),
        attribute_mapping: connection.federation.attribute_mapping.clone(),
        required_attributes: connection.federation.required_attributes.clone(),
        allow_external_emails: connection.allow_external_emails,
        account_linking: connection.account_linking,
        allow_sha1: connection.federation.allow_sha1,
        ignore_email_verified: connection.federation.ignores_email_verified,
        idp_initiated: connection.idp_initiated.clone(),
        enabled_clients: connection.audience.clients.enabled_clients.clone(),
        enabled_organizations: connection.audience.organizations.clone(),
        is_domain_connection: connection.audience.clients.is_domain_connection,
        show_as_button: connection.show_as_button,
        created_at: connection.created_at,
        updated_at: connection.updated_at,
    }
}
