//! Plays the browser and a SAML identity provider, with messages that the test makes.
//!
//! By default it is the provider that `World::connection` names.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm_core::Clock;
use homerealm_federation::saml::idp::{self, ResponseOptions};
use homerealm_federation::saml::{Binding, KeyPair, ServiceProvider};
use reqwest::{Method, RequestBuilder};
use serde_json::Value;

use crate::sso_flow::{Pending, hidden_fields, passed};
use crate::world::{IDP_ENTITY_ID, IDP_KEY};
use crate::{Answer, Api, World, text};

/// A key that `World::connection` does not trust.
pub static OTHER_KEY: LazyLock<KeyPair> =
    LazyLock::new(|| KeyPair::generate("other-idp.example", Clock::default().now()).unwrap());

/// Metadata of the provider that `World::connection` names.
pub fn metadata() -> String {
    idp::metadata(IDP_ENTITY_ID, "https://idp.example/sso", &IDP_KEY, &[Binding::Redirect], false)
}

/// A browser that has reached the identity provider.
#[derive(Clone)]
pub struct SamlVisit {
    /// `None` for a sign-in from the provider's own tile.
    pub request_id: Option<String>,
    pub relay_state: Option<String>,
    pub sp: ServiceProvider,
    /// The provider's clock.
    pub now: i64,
    browser: Api,
}

impl SamlVisit {
    /// Opens a `/sso/start/…` URL.
    pub async fn start(world: &World, start_url: &str) -> Self {
        Self::sent_by(world, &world.anonymous().get(start_url).await)
    }

    /// Reads the request from our redirect, or from our form for the POST binding.
    #[track_caller]
    pub fn sent_by(world: &World, departure: &Answer) -> Self {
        let fields = hidden_fields(&departure.text);
        let binding = if departure.status == 200 { Binding::Post } else { Binding::Redirect };
        let value = |name: &str| match fields.iter().find(|(field, _)| field == name) {
            Some((_, value)) => value.clone(),
            None => passed(departure, name),
        };
        let request = idp::parse_request(&value("SAMLRequest"), binding).unwrap();
        Self {
            request_id: Some(request.id),
            relay_state: Some(value("RelayState")),
            sp: ServiceProvider { entity_id: request.issuer, acs_url: request.acs_url },
            now: world.now(),
            browser: world.anonymous(),
        }
    }

    pub fn unsolicited(world: &World, connection: &Value) -> Self {
        let (entity_id, acs_url) = (text(&connection["saml_sp_entity_id"]), text(&connection["saml_acs_url"]));
        let sp = ServiceProvider { entity_id, acs_url };
        Self { request_id: None, relay_state: None, sp, now: world.now(), browser: world.anonymous() }
    }

    /// Those of a good response.
    pub fn options(&self, name_id: &str) -> ResponseOptions {
        let unsolicited = ResponseOptions::new(IDP_ENTITY_ID, &self.sp, name_id, self.now);
        ResponseOptions { in_response_to: self.request_id.clone(), ..unsolicited }
    }

    /// The XML of a good response after `change`, signed with `IDP_KEY`.
    pub fn response(&self, name_id: &str, change: impl FnOnce(&mut ResponseOptions)) -> String {
        let mut options = self.options(name_id);
        change(&mut options);
        idp::response(&options, &IDP_KEY).unwrap()
    }

    /// A post to the ACS without cookies, as a cross-site form makes.
    pub fn form(&self, xml: &str) -> RequestBuilder {
        let mut form = vec![("SAMLResponse", BASE64_STANDARD.encode(xml))];
        form.extend(self.relay_state.clone().map(|state| ("RelayState", state)));
        self.browser.request(Method::POST, &self.sp.acs_url).form(&form)
    }

    pub async fn post(&self, xml: &str) -> Answer {
        Answer::to(self.form(xml)).await
    }

    /// Posts a good response.
    pub async fn reply_as(&self, address: &str) -> Answer {
        self.post(&self.response(address, |_| ())).await
    }
}

/// For `ResponseOptions::attributes`.
pub fn attributes(pairs: &[(&str, &str)]) -> Vec<(String, Vec<String>)> {
    pairs.iter().map(|(name, value)| (name.to_string(), vec![value.to_string()])).collect()
}

/// A whole sign-in through the API, up to what `/answer` says. It needs `sso_flow::register_client`.
pub async fn sign_in(world: &World, address: &str) -> Answer {
    let pending = Pending::begin(world, address).await;
    pending.finish(&SamlVisit::start(world, &pending.start_url).await.reply_as(address).await).await
}
