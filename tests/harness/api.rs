//! A small HTTP client whose answers assert.

use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Method, RequestBuilder};
use serde_json::Value;

#[derive(Clone)]
pub struct Api {
    pub url: String,
    http: reqwest::Client,
    headers: HeaderMap,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the text is not JSON.
    pub body: Value,
}

impl Api {
    /// Sends no key.
    pub fn new(url: &str) -> Self {
        Self { url: url.to_owned(), http: crate::http_client(), headers: HeaderMap::new() }
    }

    pub fn with_header(&self, name: &'static str, value: &str) -> Self {
        let mut api = self.clone();
        api.headers.insert(name, HeaderValue::from_str(value).unwrap());
        api
    }

    pub fn with_key(&self, key: &str) -> Self {
        self.with_header("authorization", &format!("Bearer {key}"))
    }

    pub fn as_user(&self, user: &str) -> Self {
        self.with_header("homerealm-acting-user", user)
    }

    /// `target` is a path, or a whole URL.
    pub fn request(&self, method: Method, target: &str) -> RequestBuilder {
        let url = if target.starts_with('/') { format!("{}{target}", self.url) } else { target.to_owned() };
        self.http.request(method, url).headers(self.headers.clone())
    }

    /// A null `body` sends none.
    pub async fn call(&self, method: Method, target: &str, body: Value) -> Answer {
        let request = self.request(method, target);
        Answer::to(if body.is_null() { request } else { request.json(&body) }).await
    }

    pub async fn get(&self, target: &str) -> Answer {
        self.call(Method::GET, target, Value::Null).await
    }

    pub async fn post(&self, target: &str, body: Value) -> Answer {
        self.call(Method::POST, target, body).await
    }

    pub async fn put(&self, target: &str, body: Value) -> Answer {
        self.call(Method::PUT, target, body).await
    }

    pub async fn patch(&self, target: &str, body: Value) -> Answer {
        self.call(Method::PATCH, target, body).await
    }

    pub async fn delete(&self, target: &str) -> Answer {
        self.call(Method::DELETE, target, Value::Null).await
    }

    /// Every row of a list, following its cursors.
    pub async fn all(&self, path: &str) -> Vec<Value> {
        let first = format!("{path}{}limit=100", if path.contains('?') { '&' } else { '?' });
        let (mut rows, mut target) = (Vec::new(), first.clone());
        loop {
            let page = self.get(&target).await.expect(200);
            rows.extend(page["data"].as_array().unwrap().iter().cloned());
            match page["next_cursor"].as_str() {
                Some(cursor) => target = format!("{first}&cursor={cursor}"),
                None => return rows,
            }
        }
    }
}

impl Answer {
    pub async fn to(request: RequestBuilder) -> Self {
        Self::try_to(request).await.unwrap()
    }

    pub async fn try_to(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let text = response.text().await?;
        Ok(Self { status, headers, body: serde_json::from_str(&text).unwrap_or_default(), text })
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        self.body
    }

    /// Asserts a `/v1` error, and returns it.
    #[track_caller]
    pub fn refused(self, status: u16, code: &str) -> Value {
        assert_eq!((self.status, self.code()), (status, code), "{}", self.text);
        self.body["errors"][0].clone()
    }

    /// Asserts a 422 that names `param`, and returns its message.
    #[track_caller]
    pub fn invalid(self, param: &str) -> String {
        let error = self.refused(422, "form_param_invalid");
        assert_eq!(error["meta"]["param"], param, "{error}");
        text(&error["message"])
    }

    /// Whether it is an error, or a redirect that carries one.
    pub fn is_refusal(&self) -> bool {
        self.status >= 400 || crate::parameter(self.header("location"), "error").is_some()
    }

    /// The `/v1` error code, or "".
    pub fn code(&self) -> &str {
        self.body["errors"][0]["code"].as_str().unwrap_or_default()
    }

    /// The header's value, or "".
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}")).to_owned()
}

#[track_caller]
pub fn id(object: &Value) -> String {
    text(&object["id"])
}
