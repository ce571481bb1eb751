//! The identity provider's part in a SAML sign-in, the same for Homerealm and for Polis.

use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use base64::prelude::{BASE64_STANDARD, Engine};
use harness::parameter;
use homerealm_federation::saml::idp::{self, ResponseOptions};
use homerealm_federation::saml::{Binding, KeyPair, ServiceProvider};
use serde_json::{Value, json};

pub const REDIRECT_URL: &str = "https://app.example/callback";
const ENTITY_ID: &str = "https://idp.example/entity";

pub static KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate("idp.example", now()).unwrap());

fn now() -> i64 {
    UNIX_EPOCH.elapsed().unwrap().as_millis().try_into().unwrap()
}

pub fn metadata() -> String {
    idp::metadata(ENTITY_ID, "https://idp.example/sso", &KEY, &[Binding::Redirect], false)
}

/// The body that creates a connection to this provider.
pub fn connection(organization: &str, domain: &str) -> Value {
    json!({
        "organization_id": organization,
        "protocol": "saml",
        "name": "Company IdP",
        "domains": [domain],
        "saml_metadata_xml": metadata(),
    })
}

/// The form that the browser posts to the ACS.
pub struct Reply {
    pub acs_url: String,
    pub response: String,
    pub relay_state: String,
}

/// Signs `address` in, for the request in the URL of a redirect.
pub fn reply(location: &str, address: &str) -> Reply {
    let request = idp::parse_request(&parameter(location, "SAMLRequest").unwrap(), Binding::Redirect).unwrap();
    let sp = ServiceProvider { entity_id: request.issuer, acs_url: request.acs_url };
    let attributes = [("email", address), ("firstName", "Alice"), ("lastName", "Adams")];
    let options = ResponseOptions {
        in_response_to: Some(request.id),
        attributes: attributes.map(|(name, value)| (name.to_owned(), vec![value.to_owned()])).into(),
        ..ResponseOptions::new(ENTITY_ID, &sp, address, now())
    };
    let response = BASE64_STANDARD.encode(idp::response(&options, &KEY).unwrap());
    Reply { acs_url: sp.acs_url, response, relay_state: parameter(location, "RelayState").unwrap() }
}
