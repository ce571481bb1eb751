//! A connection's own URLs. Identity providers store them, so they can never change.

use crate::App;
use crate::platform::id::ConnectionId;

pub struct ConnectionUrls {
    pub acs_url: String,
    pub sp_entity_id: String,
    pub sp_metadata_url: String,
    pub redirect_uri: String,
}

impl ConnectionUrls {
    pub fn of(app: &App, id: ConnectionId) -> Self {
        let base = &app.config.base_url;
        Self {
            acs_url: format!("{base}/sso/saml/{id}/acs"),
            sp_entity_id: format!("{base}/sso/saml/{id}"),
            sp_metadata_url: format!("{base}/sso/saml/{id}/metadata"),
            redirect_uri: format!("{base}/sso/oidc/{id}/callback"),
        }
    }
}
