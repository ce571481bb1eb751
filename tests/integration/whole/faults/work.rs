//! What the stories share: their tenants, their common steps, and the notes that the audit reads.

use std::cell::RefCell;

use reqwest::Method;
use serde_json::{Value, json};
use support::receiver::{Conduct, ENDPOINTS, Receiver};
use support::sso_flow::REDIRECT_URL;
use support::tenant::{invites, joins, requests};
use support::world::merged;
use support::{id, saml_idp};

use super::caller::{Caller, json};

pub const ORGANIZATIONS: &str = "/v1/organizations";
pub const DELIVERED_TYPE: &str = "organizationDomain.deleted";

/// The event type that an acknowledged change must have written, and a field of its data that names the change.
pub type Acknowledged = (String, &'static str, Value);

pub struct Work {
    pub caller: Caller,
    pub receiver: Receiver,
    pub acknowledged: RefCell<Vec<Acknowledged>>,
    /// The ids of domains that won their name.
    pub holders: RefCell<Vec<String>>,
    /// The paths of sign-ins whose code was sent until there was a definite answer.
    pub signed_in: RefCell<Vec<String>>,
    /// The paths of organizations that stay: one invites, one takes requests, and one has SSO.
    pub tenants: Vec<String>,
    pub profile: String,
    random: RefCell<fastrand::Rng>,
}

impl Work {
    pub async fn prepare(caller: Caller, seed: u64) -> Self {
        let mut work = Self {
            caller,
            receiver: Receiver::start(Conduct::Status(204)).await,
            acknowledged: RefCell::default(),
            holders: RefCell::default(),
            signed_in: RefCell::default(),
            tenants: Vec::new(),
            profile: String::new(),
            random: fastrand::Rng::with_seed(seed).into(),
        };
        let limits =
            json!({"ticket_starts_per_address": 1000, "assistant_per_address": 1000, "sign_in_per_address": 1000});
        work.caller.call(Method::PATCH, "/v1/settings", json!({"rate_limits": limits})).await.expect(200);
        for (name, mode) in [("invites.example", invites()), ("requests.example", requests()), ("sso.example", joins())]
        {
            let organization = work.organization().await;
            work.domain(&organization, name, merged(json!({"verified": true}), mode)).await;
            work.tenants.push(organization);
        }
        let connection = json!({
            "organization_id": last_id(&work.tenants[2]),
            "protocol": "saml",
            "name": "IdP",
            "domains": ["sso.example"],
            "saml_metadata_xml": saml_idp::metadata(),
        });
        work.create("/v1/enterprise-connections", connection).await;
        work.create("/v1/clients", json!({"name": "App", "redirect_uris": [REDIRECT_URL]})).await;
        work.create(ENDPOINTS, json!({"url": work.receiver.url, "enabled_event_types": [DELIVERED_TYPE]})).await;
        work.profile = work.create("/api/v2/self-service-profiles", json!({"name": "Profile"})).await;
        work
    }

    pub fn note(&self, event_type: &str, field: &'static str, value: impl Into<Value>) {
        self.acknowledged.borrow_mut().push((event_type.to_owned(), field, value.into()));
    }

    pub fn roll(&self, sides: u8) -> u8 {
        self.random.borrow_mut().u8(..sides)
    }

    /// Returns its path.
    pub async fn create(&self, collection: &str, body: Value) -> String {
        format!("{collection}/{}", id(&self.caller.post(collection, body).await.expect(201)))
    }

    pub async fn organization(&self) -> String {
        let path = self.create(ORGANIZATIONS, json!({"name": "Plain"})).await;
        self.note("organization.created", "id", last_id(&path));
        path
    }

    /// The organization's only one.
    pub async fn domain(&self, organization: &str, name: &str, fields: Value) -> String {
        let domains = format!("{organization}/domains");
        let answer = self.caller.post(&domains, merged(json!({"name": name}), fields)).await;
        let domain = match answer.status {
            // An earlier try has landed.
            409 => self.caller.get(&domains).await.expect(200)["data"][0].take(),
            _ => answer.expect(201),
        };
        self.note("organizationDomain.created", "id", id(&domain));
        format!("{domains}/{}", id(&domain))
    }

    pub async fn delete(&self, path: &str, event_type: &str) {
        let answer = self.caller.call(Method::DELETE, path, Value::Null).await;
        assert!([204, 404].contains(&answer.status), "{answer:?}");
        self.note(event_type, "id", last_id(path));
    }

    pub async fn sign_up(&self, address: &str) -> Value {
        let body = json!({"email_address": address, "email_verified": true});
        let signed_up = self.caller.post("/v1/sign-ups", body).await.expect(200);
        self.note("user.created", "id", id(&signed_up["user"]));
        signed_up
    }

    pub async fn sweep(&self) {
        self.caller.once(json(Method::POST, "/_dev/sweep", &Value::Null)).await;
    }
}

pub fn last_id(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}
