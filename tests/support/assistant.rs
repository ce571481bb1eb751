//! Self-service: the operator's tickets, and the steps that an admin takes in the assistant.

use serde_json::{Value, json};

use crate::browser::{Browser, elements};
use crate::oidc_idp::{OidcIdp, OidcVisit};
use crate::world::merged;
use crate::{Answer, Api, World, id, text};

pub const PROFILES: &str = "/api/v2/self-service-profiles";

/// Returns its path.
pub async fn profile(world: &World, fields: Value) -> String {
    let created = world.post(PROFILES, merged(json!({"name": "Standard"}), fields)).await.expect(201);
    format!("{PROFILES}/{}", id(&created))
}

/// Ticket fields for a new connection, unless `fields` names one to edit.
pub fn ticket_fields(fields: Value) -> Value {
    let is_edit = fields.get("connection_id").is_some();
    merged(if is_edit { json!({}) } else { json!({"connection_config": {"name": "Acme"}}) }, fields)
}

/// Ticket fields that ask for a Domains step.
pub fn verification(level: &str, pending_domains: &[&str]) -> Value {
    json!({"domain_aliases_config": {"domain_verification": level, "pending_domains": pending_domains}})
}

/// Ticket fields that vouch for domains.
pub fn aliases(names: &[&str]) -> Value {
    json!({"connection_config": {"name": "Acme", "options": {"domain_aliases": names}}})
}

pub struct Ticket {
    pub id: String,
    pub link: String,
    /// Its profile's path.
    pub profile: String,
    api: Api,
}

impl Ticket {
    /// Under a profile of its own.
    pub async fn new(world: &World, fields: Value) -> Self {
        Self::under(world, &profile(world, json!({})).await, fields).await
    }

    pub async fn under(world: &World, profile: &str, fields: Value) -> Self {
        let issued = world.post(&format!("{profile}/sso-ticket"), ticket_fields(fields)).await.expect(201);
        let newest = id(&world.get(&format!("{profile}/sso-tickets?limit=1")).await.expect(200)["data"][0]);
        Self { id: newest, link: text(&issued["ticket"]), profile: profile.to_owned(), api: Api::clone(world) }
    }

    pub fn secret(&self) -> &str {
        self.link.rsplit('=').next().unwrap()
    }

    pub async fn listed(&self) -> Value {
        let all = self.api.all(&format!("{}/sso-tickets", self.profile)).await;
        all.into_iter().find(|row| row["id"] == self.id).unwrap()
    }

    pub async fn status(&self) -> String {
        text(&self.listed().await["status"])
    }

    pub async fn connection_path(&self) -> String {
        format!("/v1/enterprise-connections/{}", text(&self.listed().await["connection_id"]))
    }

    pub async fn connection(&self) -> Value {
        self.api.get(&self.connection_path().await).await.expect(200)
    }

    pub async fn revoke(&self) -> Answer {
        self.api.post(&format!("{}/sso-ticket/{}/revoke", self.profile, self.id), Value::Null).await
    }

    /// Opens the link in a new browser, and presses its button.
    pub async fn start(&self) -> Browser {
        let mut admin = Browser::open(&self.link).await;
        admin.submit(&[]).await;
        admin
    }

    /// Goes as far as the Enable step, against the built-in identity provider.
    pub async fn tested(&self) -> Browser {
        let mut admin = self.start().await;
        admin.choose("samlp").await.connect_built_in().await.test_as(&[("email", "it@acme.example")]).await;
        admin.shows(200, "The test passed").go("enable").await.is_at("enable");
        admin
    }

    /// Goes from the link to an enabled connection, and returns that.
    pub async fn complete(&self) -> Value {
        self.tested().await.enable().await.shows(200, "Single sign-on is on");
        self.connection().await
    }
}

/// Each begins anywhere in a started assistant.
impl Browser {
    pub async fn choose(&mut self, provider: &str) -> &mut Self {
        self.go("provider").await.submit(&[("provider", provider)]).await.is_at("create-app")
    }

    pub async fn connect_built_in(&mut self) -> &mut Self {
        let url = self.url.join("/_dev/idp/metadata").unwrap();
        let fields = [("method", "url"), ("saml_metadata_url", url.as_str())];
        self.go("connect").await.submit(&fields).await.is_at("attributes")
    }

    pub async fn add_domain(&mut self, name: &str) -> &mut Self {
        self.go("domains").await.submit(&[("domain", name), ("action", "add")]).await
    }

    /// `login` fills in the built-in identity provider's form.
    pub async fn test_as(&mut self, login: &[(&str, &str)]) -> &mut Self {
        self.go("test").await.submit(&[]).await.log_in(login).await.is_at("test")
    }

    /// The Test step, at an OIDC provider whose ID token has these claims.
    pub async fn test_at(&mut self, world: &World, idp: &OidcIdp, claims: Value) -> &mut Self {
        let test_step = self.url.join("test").unwrap();
        let at_provider = self.go("test").await.submit(&[]).await.url.as_str().parse().unwrap();
        let headers = [(reqwest::header::LOCATION, at_provider)].into_iter().collect();
        let departure = Answer { status: 303, headers, text: String::new(), body: Value::Null };
        let landing = idp.reply(&OidcVisit::sent_by(world, &departure), claims).await;
        assert_eq!(landing.header("location"), test_step.as_str());
        self.go(test_step.as_str()).await
    }

    /// At the built-in identity provider's form.
    pub async fn log_in(&mut self, login: &[(&str, &str)]) -> &mut Self {
        self.submit(login).await.submit(&[]).await
    }

    pub async fn enable(&mut self) -> &mut Self {
        self.go("enable").await.submit(&[("action", "enable")]).await
    }

    pub async fn enable_when_verified(&mut self) -> &mut Self {
        let fields = [("action", "enable_when_verified")];
        self.go("enable").await.submit(&fields).await.shows(200, "Waiting for your DNS record")
    }

    /// Posts to a step with this page's CSRF token, whether or not any form offers that.
    pub async fn force(&mut self, step: &str, fields: &[(&str, &str)]) -> &mut Self {
        let token = self.values("csrf").pop().unwrap_or_else(|| panic!("no form: {}", self.describe()));
        self.post(step, &[fields, &[("csrf", &token)]].concat()).await
    }

    /// The full name and the value of the TXT record that this page shows for `domain`.
    #[track_caller]
    pub fn record(&self, domain: &str) -> (String, String) {
        let is_its_own = |(_, section): &(_, &str)| elements(section, "h2").iter().any(|(_, name)| *name == domain);
        let section = elements(&self.html, "section").into_iter().find(is_its_own);
        let codes = elements(section.unwrap_or_else(|| panic!("no {domain}: {}", self.describe())).1, "code");
        let code = |suffix| codes.iter().find(|(code, _)| code.get("id").is_some_and(|id| id.ends_with(suffix)));
        (code("-full-name").unwrap().1.to_owned(), code("-value").unwrap().1.to_owned())
    }

    pub async fn publish(&mut self, world: &World, domain: &str) -> &mut Self {
        let (name, value) = self.record(domain);
        world.publish_txt(&name, &value).await;
        self
    }

    /// Publishes the record of a listed domain, and presses "Check now".
    pub async fn prove(&mut self, world: &World, domain: &str) -> &mut Self {
        self.go("domains").await.publish(world, domain).await.submit(&[("action", "check")]).await
    }
}
