//! Users, memberships, invitations and requests.

use serde_json::{Value, json};

use super::directory::Customer;
use super::{Client, Scenario};
use crate::id;

impl Scenario<'_> {
    pub(super) async fn sign_up(&self, address: &str) -> Value {
        self.operator.post("/v1/sign-ups", json!({"email_address": address, "email_verified": true})).await
    }

    /// A client that acts as one of the organization's admins.
    pub(super) async fn admin(&self, acme: &Customer) -> Client {
        let user = id(&self.sign_up("admin@acme.example").await["user"]);
        self.operator.patch(&format!("{}/memberships/{user}", acme.path), json!({"role": "org:admin"})).await;
        self.operator.as_user(&user)
    }

    pub(super) async fn members(&self, acme: &Customer, admin: &Client) {
        let api = &self.operator;
        let (invitations, memberships) = (format!("{}/invitations", acme.path), format!("{}/memberships", acme.path));
        let revoked = admin.create(&invitations, json!({"email_address": "no@guest.example"})).await;
        admin.post(&format!("{revoked}/revoke"), Value::Null).await;
        let invitation = id(&admin.post(&invitations, json!({"email_address": "gus@guest.example"})).await);
        let gus = id(&self.sign_up("gus@guest.example").await["user"]);
        let (user, as_gus) = (format!("/v1/users/{gus}"), api.as_user(&gus));
        as_gus.post(&format!("{user}/invitations/{invitation}/accept"), Value::Null).await;
        as_gus.patch(&user, json!({"first_name": "Gus"})).await;
        for view in ["", "/memberships", "/invitations", "/suggestions"] {
            as_gus.get(&format!("{user}{view}")).await;
        }
        admin.get(&invitations).await;
        admin.get(&memberships).await;
        admin.delete(&format!("{memberships}/{gus}")).await;
        api.post(&memberships, json!({"user_id": gus, "role": "org:member"})).await;

        api.patch(&user, json!({"email_address": "gus@acme.example", "email_verified": true})).await;
        let identities = format!("{user}/identities");
        let identity = api.create(&identities, json!({"connection_id": acme.connection["id"], "subject": "gus"})).await;
        api.get(&identities).await;
        api.delete(&identity).await;
        api.get("/v1/users").await;
    }

    pub(super) async fn requests(&self) {
        let api = &self.operator;
        let (_, path) = self.organization("choosy").await;
        let fields = json!({
            "name": "choosy.example",
            "verified": true,
            "enrollment_mode": "automatic_suggestion",
            "require_user_consent": true,
        });
        api.post(&format!("{path}/domains"), fields).await;
        for verdict in ["accept", "reject"] {
            let signed_up = self.sign_up(&format!("{verdict}@choosy.example")).await;
            let (user, suggestion) = (id(&signed_up["user"]), id(&signed_up["enrollment"]["suggestion"]));
            api.post(&format!("/v1/users/{user}/suggestions/{suggestion}/accept"), Value::Null).await;
            let request = id(&api.get(&format!("{path}/membership-requests?status=pending")).await["data"][0]);
            api.post(&format!("{path}/membership-requests/{request}/{verdict}"), Value::Null).await;
        }
    }
}
