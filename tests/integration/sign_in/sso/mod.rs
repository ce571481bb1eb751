//! SSO sign-ins through the API.

mod accounts;
mod addresses;
mod challenge;
mod diagnostics;
mod encrypted_name_id;
mod enrollment;
mod format_1;
mod idp_files;
mod idp_initiated;
mod oidc;
mod profiles;
mod reach;
mod repeats;
mod saml;
mod saml_refusals;
mod subjects;
mod trust;
mod verdicts;

use serde_json::{Value, json};
use support::checks::assert_fields;
use support::oidc_idp::OidcIdp;
use support::saml_idp::{SamlVisit, attributes};
use support::sso_flow::{Pending, error_of, register_client};
use support::tenant::{Tenant, joins};
use support::{Answer, World, id, text};

pub const ALICE: &str = "alice@acme.example";

/// An organization whose verified domain admits its people, with one connection, and an app.
pub struct Acme {
    pub world: World,
    pub tenant: Tenant,
    pub connection: Value,
    pub client: Value,
}

impl std::ops::Deref for Acme {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

pub fn path(connection: &Value) -> String {
    format!("/v1/enterprise-connections/{}", id(connection))
}

impl Acme {
    pub async fn saml(fields: Value) -> Self {
        Self::with(World::start().await, None, fields).await
    }

    pub async fn oidc(fields: Value) -> (Self, OidcIdp) {
        let idp = OidcIdp::start().await;
        (Self::with(World::start().await, Some(&idp), fields).await, idp)
    }

    pub async fn with(world: World, idp: Option<&OidcIdp>, fields: Value) -> Self {
        let tenant = Tenant::new(&world, "acme.example", joins()).await;
        let connection = match idp {
            Some(idp) => idp.connection(&world, &tenant.id, &["acme.example"], fields).await,
            None => world.connection(&tenant.id, &["acme.example"], fields).await,
        };
        Self { client: register_client(&world, Value::Null).await, world, tenant, connection }
    }

    pub async fn configure(&self, fields: Value) -> Value {
        self.patch(&path(&self.connection), fields).await.expect(200)
    }

    /// A sign-in from the connection's button.
    pub async fn begin(&self) -> Pending {
        Pending::with(self, json!({"connection_id": self.connection["id"]})).await
    }

    pub async fn visit(&self) -> (Pending, SamlVisit) {
        let pending = self.begin().await;
        let visit = SamlVisit::start(self, &pending.start_url).await;
        (pending, visit)
    }

    /// A SAML sign-in up to the ACS's answer.
    pub async fn arrive(&self, name_id: &str, sent: &[(&str, &str)]) -> (Pending, Answer) {
        let (pending, visit) = self.visit().await;
        (pending, visit.post(&visit.response(name_id, |options| options.attributes = attributes(sent))).await)
    }

    /// A SAML sign-in up to what `/answer` says.
    pub async fn sign_in(&self, name_id: &str, sent: &[(&str, &str)]) -> Answer {
        let (pending, landing) = self.arrive(name_id, sent).await;
        pending.finish(&landing).await
    }

    /// The user that a SAML sign-in with this subject and address completes as.
    pub async fn user_of(&self, name_id: &str, address: &str) -> Value {
        self.sign_in(name_id, &[("email", address)]).await.expect(200)["user"].take()
    }

    /// A SAML sign-in through any connection, up to what `/answer` says.
    pub async fn sign_in_through(&self, connection: &Value, address: &str) -> Answer {
        let pending = Pending::with(self, json!({"connection_id": connection["id"]})).await;
        pending.finish(&SamlVisit::start(self, &pending.start_url).await.reply_as(address).await).await
    }

    pub async fn set_address(&self, user: &Value, address: &str, is_verified: bool) {
        let fields = json!({"email_address": address, "email_verified": is_verified});
        self.patch(&format!("/v1/users/{}", id(user)), fields).await.expect(200);
    }

    /// Links what an `account_link_required` error names.
    pub async fn link_by_hand(&self, error: &Value) -> Answer {
        let meta = &error["meta"];
        let identity = json!({"connection_id": meta["connection_id"], "subject": meta["subject"]});
        self.post(&format!("/v1/users/{}/identities", text(&meta["user_id"])), identity).await
    }

    /// Newest first.
    pub async fn attempts(&self) -> Vec<Value> {
        self.all(&format!("{}/attempts", path(&self.connection))).await
    }

    pub async fn users(&self) -> Vec<Value> {
        self.all("/v1/users").await
    }

    /// Asserts why the latest attempt failed, and returns it.
    pub async fn failed(&self, code: &str) -> Value {
        let attempt = self.attempts().await.remove(0);
        assert_fields(&attempt, json!({"ok": false, "code": code}));
        attempt
    }

    /// Asserts that the app was told `code`, that the attempt has it and that nobody exists. Returns the attempt.
    pub async fn refused(&self, landing: &Answer, code: &str) -> Value {
        assert_eq!(error_of(landing), code, "{}", self.attempts().await[0]);
        assert_eq!(self.users().await, [] as [Value; 0]);
        self.failed(code).await
    }

    /// Asserts a page of ours in place of a redirect, and the attempt.
    pub async fn turned_away(&self, landing: &Answer, code: &str) {
        assert_eq!((landing.status, landing.header("location")), (400, ""), "{}", landing.text);
        assert!(landing.text.contains(code), "{}", landing.text);
        self.failed(code).await;
    }
}
