//! Sign-ins by SAML and OIDC, through the API and through the OIDC provider.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::directory::Customer;
use super::{Client, Scenario};
use crate::oidc_idp::{KEY, OidcIdp, OidcVisit};
use crate::saml_idp::SamlVisit;
use crate::sso_flow::{REDIRECT_URL, code_of};
use crate::{Answer, id, text};

impl Scenario<'_> {
    /// Plays the identity provider that `departure` redirects to, and posts its answer back.
    pub(super) async fn answer_saml(&self, departure: &Answer, address: &str) -> Answer {
        let visit = SamlVisit::sent_by(self.world, departure);
        let response = BASE64_STANDARD.encode(visit.response(address, |_| ()));
        let form = [("SAMLResponse", response.as_str()), ("RelayState", visit.relay_state.as_ref().unwrap())];
        self.browser.submit(&visit.sp.acs_url, &form).await
    }

    /// `answer_as_idp` takes the redirect to the identity provider, and returns the one back to the app.
    async fn sign_in(&self, sign_in: Value, answer_as_idp: impl AsyncFnOnce(Answer) -> Answer) {
        let api = &self.operator;
        let sign_in = api.create("/v1/sign-ins", sign_in).await;
        let by_sso = json!({"strategy": "enterprise_sso", "redirect_url": REDIRECT_URL});
        let challenge = api.post(&format!("{sign_in}/challenges"), by_sso).await;
        let departure = self.browser.visit(&text(&challenge["external_verification_redirect_url"])).await;
        let code = code_of(&answer_as_idp(departure).await);
        api.post(&format!("{sign_in}/challenges/{}/answer", id(&challenge)), json!({"code": code})).await;
        assert_eq!(api.get(&sign_in).await["status"], "complete");
    }

    /// The domain asks for consent here, so the sign-in counts a pending invitation.
    pub(super) async fn sign_in_through_the_api(&self, acme: &Customer) {
        self.browser.visit(&text(&acme.connection["saml_sp_metadata_url"])).await;
        self.operator.patch(&acme.domain_path, json!({"require_user_consent": true})).await;
        let address = "ann@eu.acme.example";
        self.sign_in(json!({"identifier": address}), async |departure| self.answer_saml(&departure, address).await)
            .await;
        self.operator.patch(&acme.domain_path, json!({"require_user_consent": false})).await;
    }

    pub(super) async fn sign_in_with_oidc(&self, acme: &Customer) {
        let idp = OidcIdp::start().await;
        let connection = idp.connection(self.world, &acme.id, &["acme.example"], Value::Null).await;
        // The second subject takes the place of the first, whose guard is deleted.
        for subject in ["id-1", "id-2"] {
            let answer_as_idp = async |departure: Answer| {
                let visit = OidcVisit::sent_by(self.world, &departure);
                let claims =
                    idp.claims(&visit, json!({"sub": subject, "email": "olga@acme.example", "email_verified": true}));
                let code = idp.issue_code(&visit, KEY.sign("key-1", "JWT", &claims).unwrap());
                self.browser.visit(&format!("{}?state={}&code={code}", visit.redirect_uri, visit.state)).await
            };
            self.sign_in(json!({"connection_id": connection["id"]}), answer_as_idp).await;
        }
    }

    pub(super) async fn sign_in_through_the_provider(&self, acme: &Customer) {
        let (browser, client_id) = (&self.browser, id(&acme.client));
        browser.visit("/.well-known/openid-configuration").await;
        browser.visit("/oauth/jwks").await;
        let client = [("client_id", client_id.as_str()), ("redirect_uri", REDIRECT_URL)];
        let request = [&client[..], &[("response_type", "code"), ("scope", "openid email")]].concat();
        let page = browser.send(reqwest::Method::GET, "/oauth/authorize", |get| get.query(&request)).await;
        assert!(page.text.contains(&id(&acme.connection)), "the hosted page lacks the connection's button");

        let address = "bob@acme.example";
        let departure = browser.submit("/oauth/authorize", &[&request[..], &[("login_hint", address)]].concat()).await;
        let back = browser.visit(self.answer_saml(&departure, address).await.header("location")).await;
        let (code, secret) = (code_of(&back), text(&acme.client["client_secret"]));
        let grant = [("grant_type", "authorization_code"), ("code", &code), ("client_secret", &secret)];
        let token = text(&browser.submit("/oauth/token", &[&client[..], &grant].concat()).await.body["access_token"]);
        assert_eq!(browser.with_key(&token).get("/oauth/userinfo").await["email"], address);
        browser.submit("/oauth/userinfo", &[("access_token", &token)]).await;
        self.operator.post("/v1/signing-keys/rotate", Value::Null).await;
    }

    pub(super) async fn diagnostics(&self, acme: &Customer, admin: &Client) {
        let path = &acme.connection_path;
        let test = admin.post(&format!("{path}/test"), Value::Null).await;
        self.answer_saml(&self.browser.visit(&text(&test["url"])).await, "tess@acme.example").await;
        let captured = SamlVisit::unsolicited(self.world, &acme.connection).response("tess@acme.example", |_| ());
        assert_eq!(admin.post(&format!("{path}/check-response"), json!({"saml_response": captured})).await["ok"], true);
        admin.get(&format!("{path}/attempts")).await;
    }
}
