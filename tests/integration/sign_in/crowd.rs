//! People who go through a flow in step: each request is made ready for all of them, and then all are sent at once.

use futures_util::future::join_all;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use support::saml_idp::SamlVisit;
use support::sso_flow::{REDIRECT_URL, code_of};
use support::{Answer, id, text};

use super::provider::{authorize_url, browser, jwks, token_form, verified};
use super::sso::Acme;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// A SAML sign-in through the API.
    Api,
    /// A SAML sign-in through the OIDC provider.
    Provider,
    SignUp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    CreateSignIn,
    CreateChallenge,
    Start,
    Acs,
    AnswerChallenge,
    Authorize,
    Continue,
    Token,
    SignUp,
}

impl Flow {
    pub fn steps(self) -> &'static [Step] {
        match self {
            Self::Api => &[Step::CreateSignIn, Step::CreateChallenge, Step::Start, Step::Acs, Step::AnswerChallenge],
            Self::Provider => &[Step::Authorize, Step::Acs, Step::Continue, Step::Token],
            Self::SignUp => &[Step::SignUp],
        }
    }
}

struct Person {
    address: String,
    /// One for each step so far.
    answers: Vec<Answer>,
}

impl Person {
    fn request(&self, acme: &Acme, step: Step) -> RequestBuilder {
        let (first, last) = (|| &self.answers[0], || self.answers.last().unwrap());
        let post = |path: &str, body: Value| acme.request(Method::POST, path).json(&body);
        let open = |url: &str| acme.anonymous().request(Method::GET, url);
        let challenges = || format!("/v1/sign-ins/{}/challenges", id(&first().body));
        match step {
            Step::CreateSignIn => post("/v1/sign-ins", json!({"identifier": self.address})),
            Step::CreateChallenge => {
                post(&challenges(), json!({"strategy": "enterprise_sso", "redirect_url": REDIRECT_URL}))
            }
            Step::Start => open(&text(&last().body["external_verification_redirect_url"])),
            Step::Acs => {
                let visit = SamlVisit::sent_by(acme, last());
                visit.form(&visit.response(&self.address, |_| ()))
            }
            Step::AnswerChallenge => {
                let challenge = id(&self.answers[1].body);
                post(&format!("{}/{challenge}/answer", challenges()), json!({"code": code_of(last())}))
            }
            Step::Authorize => open(&authorize_url(acme, json!({"login_hint": self.address}))),
            Step::Continue => browser(acme, first()).request(Method::GET, last().header("location")),
            Step::Token => {
                let form = token_form(acme, &code_of(last()), Value::Null);
                acme.anonymous().request(Method::POST, "/oauth/token").form(&form)
            }
            Step::SignUp => post("/v1/sign-ups", json!({"email_address": self.address, "email_verified": true})),
        }
    }
}

pub struct Crowd<'a> {
    acme: &'a Acme,
    flow: Flow,
    /// Those who have not failed.
    people: Vec<Person>,
    failures: Vec<String>,
}

impl<'a> Crowd<'a> {
    pub fn new(acme: &'a Acme, flow: Flow, addresses: &[String]) -> Self {
        let people = addresses.iter().map(|address| Person { address: address.clone(), answers: Vec::new() });
        Self { acme, flow, people: people.collect(), failures: Vec::new() }
    }

    /// After every step of the flow.
    pub async fn through(acme: &'a Acme, flow: Flow, addresses: &[String]) -> Self {
        let mut crowd = Self::new(acme, flow, addresses);
        for &step in flow.steps() {
            crowd.take(step).await;
        }
        crowd
    }

    pub async fn take(&mut self, step: Step) {
        let requests = Vec::from_iter(self.people.iter().map(|person| person.request(self.acme, step)));
        let answers = join_all(requests.into_iter().map(Answer::to)).await;
        for (mut person, answer) in std::mem::take(&mut self.people).into_iter().zip(answers) {
            if answer.is_refusal() {
                let Answer { status, text, .. } = &answer;
                self.failures.push(format!("{step:?}: {status} {}{text}", answer.header("location")));
            } else {
                person.answers.push(answer);
                self.people.push(person);
            }
        }
    }

    /// The first person's request for `step`, for a test to send as it likes.
    pub fn request(&self, step: Step) -> RequestBuilder {
        self.people[0].request(self.acme, step)
    }

    /// Goes on from an answer to `request`.
    pub fn follow(&mut self, answer: Answer) {
        self.people[0].answers.push(answer);
    }

    pub fn has_failed(&self) -> bool {
        self.people.is_empty()
    }

    /// Asserts that nobody failed, and that each ended as themselves. Returns the bodies of their last answers.
    pub async fn arrived(self) -> Vec<Value> {
        let Self { acme, flow, people, failures } = self;
        assert!(failures.is_empty(), "{flow:?}: {} failed, the first at {}", failures.len(), failures[0]);
        let keys = if flow == Flow::Provider { Some(jwks(acme).await) } else { None };
        let last_body = |mut person: Person| {
            let body = person.answers.pop().unwrap().body;
            let address = match &keys {
                Some(keys) => text(&verified(&body, keys).unwrap()["email"]),
                None => text(&body["user"]["email_address"]),
            };
            assert_eq!(address, person.address);
            body
        };
        people.into_iter().map(last_body).collect()
    }
}
