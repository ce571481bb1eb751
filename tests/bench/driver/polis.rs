//! Ory Polis, through `polis/function.js`.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use harness::lambda::Function;
use harness::{parameter, text};
use serde_json::{Value, json};

use crate::Options;
use crate::figures::timed;
use crate::saml::{self, REDIRECT_URL};

pub struct Polis {
    pub function: Function,
    /// Spent in calls so far.
    time: Duration,
}

impl Polis {
    /// Returns once it is ready. It is given a key pair, so that it need not make one.
    pub async fn start(options: &Options) -> Self {
        let environment = [
            ("PATH".to_owned(), std::env::var("PATH").unwrap()),
            ("NODE_ENV".to_owned(), "production".to_owned()),
            ("POLIS_CERTIFICATE".to_owned(), BASE64_STANDARD.encode(&saml::KEY.certificate_pem)),
            ("POLIS_PRIVATE_KEY".to_owned(), BASE64_STANDARD.encode(&saml::KEY.private_key_pem)),
        ];
        let function = Function::start(&options.polis, &environment.into()).await;
        let mut polis = Self { function, time: Duration::ZERO };
        polis.call("ready", Value::Null).await;
        polis
    }

    async fn call(&mut self, call: &str, argument: Value) -> Value {
        let event = json!({"call": call, "argument": argument});
        let (answer, time) = timed(self.function.invoke(&event)).await;
        self.time += time;
        answer
    }

    pub async fn connection(&mut self) -> Value {
        let fields = json!({
            "tenant": "company",
            "product": "app",
            "rawMetadata": saml::metadata(),
            "defaultRedirectUrl": REDIRECT_URL,
            "redirectUrl": [REDIRECT_URL],
        });
        self.call("createConnection", fields).await
    }

    /// Returns the time that its calls took.
    pub async fn sign_in(&mut self, connection: &Value, address: &str) -> Duration {
        let (before, client) = (self.time, &connection["clientID"]);
        let request = json!({"client_id": client, "redirect_uri": REDIRECT_URL, "state": "state"});
        let reply = saml::reply(&text(&self.call("authorize", request).await["redirect_url"]), address);
        let form = json!({"SAMLResponse": reply.response, "RelayState": reply.relay_state});
        let landing = text(&self.call("samlResponse", form).await["redirect_url"]);
        let grant = json!({
            "grant_type": "authorization_code",
            "code": parameter(&landing, "code").unwrap(),
            "client_id": client,
            "client_secret": connection["clientSecret"],
            "redirect_uri": REDIRECT_URL,
        });
        let token = self.call("token", grant).await["access_token"].take();
        assert_eq!(self.call("userInfo", token).await["email"], address);
        self.time - before
    }
}
