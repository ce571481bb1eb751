//! Where a sign-in goes that starts from the identity provider's own tile.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::deployment::clients;
use crate::platform::id::ClientId;
use crate::platform::input;
use crate::platform::store::Tx;
use crate::{Error, Result};

const OAUTH2: &str = "oauth2";
/// We set the first three; apps commonly read the others as a place to go next.
const RESERVED_NAMES: [&str; 9] =
    ["iss", "login_hint", "connection", "next", "continue", "goto", "dest", "destination", "relaystate"];
const RESERVED_FRAGMENTS: [&str; 6] = ["redirect", "return", "callback", "target", "url", "_uri"];
const NAMES_THAT_TAKE_URLS: [&str; 3] = ["audience", "resource", "scope"];

#[derive(Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct IdpInitiated {
    pub enabled: bool,
    /// A client with an `initiate_login_uri`.
    pub client_id: Option<ClientId>,
    /// Only `oauth2`.
    pub client_protocol: Option<String>,
    /// A query string to add to the `initiate_login_uri`.
    pub client_authorizequery: Option<String>,
}

impl IdpInitiated {
    pub(crate) fn extra_query(&self) -> url::form_urlencoded::Parse<'_> {
        let query = self.client_authorizequery.as_deref().unwrap_or_default();
        url::form_urlencoded::parse(query.trim_start_matches('?').as_bytes())
    }

    /// `param` is the name under which the caller sent this object.
    pub(crate) async fn check(&self, tx: &mut Tx, param: &str) -> Result<()> {
        let field = |name: &str| format!("{param}.{name}");
        if let Some(protocol) = self.client_protocol.as_deref().filter(|protocol| *protocol != OAUTH2) {
            let message =
                format!("`client_protocol` must be `{OAUTH2}`; `{}` is not supported.", input::excerpt(protocol, 40));
            return Err(Error::invalid(&field("client_protocol"), message));
        }
        let query_param = field("client_authorizequery");
        input::within(&query_param, self.client_authorizequery.as_deref().unwrap_or_default(), 1024)?;
        if let Some((name, _)) =
            self.extra_query().find(|(name, value)| is_reserved(&name.trim().to_lowercase(), value))
        {
            let message = format!(
                "`client_authorizequery` cannot set `{name}`: it is ours to set, or could redirect the browser."
            );
            return Err(Error::invalid(&query_param, message));
        }
        let client_param = field("client_id");
        let client = match self.client_id {
            Some(id) => Some(clients::referenced(tx, &client_param, id).await?),
            None => None,
        };
        if self.enabled && client.is_none_or(|client| client.initiate_login_uri.is_none()) {
            return Err(Error::invalid(
                &client_param,
                "`client_id` must name a client that has an `initiate_login_uri`.",
            ));
        }
        Ok(())
    }
}

fn is_reserved(name: &str, value: &str) -> bool {
    let is_location = value.contains("//") || value.trim_start().starts_with(['/', '\\']);
    RESERVED_NAMES.contains(&name)
        || RESERVED_FRAGMENTS.iter().any(|fragment| name.contains(fragment))
        || (is_location && !NAMES_THAT_TAKE_URLS.contains(&name))
}
