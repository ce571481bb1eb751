//! The ways in which a person comes in, request by request.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use harness::lambda::HttpEvent;
use harness::{Answer, id, parameter, text};
use serde_json::{Value, json};

use crate::deployment::{Deployment, target};
use crate::saml::{self, REDIRECT_URL};

#[derive(Clone, Copy)]
pub enum Flow {
    /// A SAML sign-in through the API, in five requests.
    Api,
    /// A SAML sign-in through the OIDC provider, in four.
    Provider,
    SignUp,
}

pub struct Arrival {
    /// What the requests took.
    pub time: Duration,
    /// The body of the last answer.
    pub body: Value,
}

/// The answer that ended a flow early.
type Refusal = Box<Answer>;

impl Flow {
    /// Asserts that whoever gets through does so as themselves.
    pub async fn run(self, on: &mut Deployment<'_>, address: &str) -> Result<Arrival, Refusal> {
        let before = on.time;
        let body = match self {
            Self::Api => through_api(on, address).await?,
            Self::Provider => through_provider(on, address).await?,
            Self::SignUp => {
                post(on, "enrollment", "/v1/sign-ups", json!({"email_address": address, "email_verified": true}))
                    .await?
            }
        };
        match self {
            Self::Api | Self::SignUp => assert_eq!(body["user"]["email_address"], address),
            Self::Provider => assert_eq!(claims(&text(&body["id_token"]))["email"], address),
        }
        Ok(Arrival { time: on.time - before, body })
    }
}

fn claims(token: &str) -> Value {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1).unwrap()).unwrap()).unwrap()
}

async fn send(on: &mut Deployment<'_>, function: &'static str, request: HttpEvent) -> Result<Answer, Refusal> {
    let answer = on.browse(function, request).await;
    if answer.is_refusal() { Err(answer.into()) } else { Ok(answer) }
}

async fn post(on: &mut Deployment<'_>, function: &'static str, path: &str, body: Value) -> Result<Value, Refusal> {
    let request = HttpEvent::new("POST", path).json(&body).key(&on.stack.api_key);
    Ok(send(on, function, request).await?.body)
}

/// From our redirect to the identity provider, up to the ACS's answer.
async fn come_back(on: &mut Deployment<'_>, departure: &Answer, address: &str) -> Result<Answer, Refusal> {
    let reply = saml::reply(departure.header("location"), address);
    let form = [("SAMLResponse", reply.response.as_str()), ("RelayState", &reply.relay_state)];
    send(on, "sso", HttpEvent::new("POST", &target(&reply.acs_url)).form(&form)).await
}

fn code_of(landing: &Answer) -> String {
    parameter(landing.header("location"), "code").unwrap_or_else(|| panic!("no code in {landing:?}"))
}

async fn through_api(on: &mut Deployment<'_>, address: &str) -> Result<Value, Refusal> {
    let sign_in = post(on, "sign-in", "/v1/sign-ins", json!({"identifier": address})).await?;
    let challenges = format!("/v1/sign-ins/{}/challenges", id(&sign_in));
    let strategy = json!({"strategy": "enterprise_sso", "redirect_url": REDIRECT_URL});
    let challenge = post(on, "sso", &challenges, strategy).await?;

    let start = HttpEvent::new("GET", &target(&text(&challenge["external_verification_redirect_url"])));
    let departure = send(on, "sso", start).await?;
    let code = code_of(&come_back(on, &departure, address).await?);
    post(on, "sso", &format!("{challenges}/{}/answer", id(&challenge)), json!({"code": code})).await
}

async fn through_provider(on: &mut Deployment<'_>, address: &str) -> Result<Value, Refusal> {
    let (client, secret) = (id(&on.stack.client), text(&on.stack.client["client_secret"]));
    let common = [("client_id", client.as_str()), ("redirect_uri", REDIRECT_URL)];
    let asked = [("response_type", "code"), ("scope", "openid email profile"), ("state", "state")];
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    let query = query.extend_pairs(common).extend_pairs(asked).append_pair("login_hint", address).finish();
    let departure = send(on, "sso", HttpEvent::new("GET", &format!("/oauth/authorize?{query}"))).await?;

    let landing = come_back(on, &departure, address).await?;
    let cookie = departure.header("set-cookie").split(';').next().unwrap();
    let resume = HttpEvent::new("GET", &target(landing.header("location"))).cookies(&[cookie]);
    let code = code_of(&send(on, "sso", resume).await?);

    let grant = [("grant_type", "authorization_code"), ("code", &code), ("client_secret", &secret)];
    Ok(send(on, "sso", HttpEvent::new("POST", "/oauth/token").form(&[&common[..], &grant].concat())).await?.body)
}
