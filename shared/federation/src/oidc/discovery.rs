//! Finding an IdP's endpoints from its issuer.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::Url;

use super::{Claims, MAX_DOCUMENT_BYTES, json_object, text};
use crate::failure::excerpt;
use crate::{ConfigError, web_url};

const WELL_KNOWN: &str = "/.well-known/openid-configuration";

/// How the client secret reaches the token endpoint.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ClientAuth {
    ClientSecretBasic,
    ClientSecretPost,
}

/// The parts of a discovery document that a sign-in needs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Discovery {
    /// Exactly as the document has it, which is how ID tokens will.
    pub issuer: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub jwks_uri: String,
    pub userinfo_endpoint: Option<String>,
    pub client_auth: ClientAuth,
    /// The other method, if offered. Some IdPs list both but hold each client to one, so it is worth
    /// a second try after `client_credentials_invalid`.
    pub fallback_client_auth: Option<ClientAuth>,
    /// Whether the IdP promises an `iss` parameter in its authorization responses (RFC 9207).
    // Left out when false, so that digests of settings stored without it still match.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sends_issuer: bool,
}

/// Where the discovery document is. The issuer may have a final slash, or be that whole URL already.
pub fn discovery_url(typed_issuer: &str) -> Result<String, ConfigError> {
    let mut url = web_url::parse("issuer", typed_issuer.trim())?;
    url.set_path(&format!("{}{WELL_KNOWN}", issuer_path(&url)));
    Ok(url.into())
}

fn issuer_path(url: &Url) -> &str {
    let path = url.path().trim_end_matches('/');
    path.strip_suffix(WELL_KNOWN).unwrap_or(path).trim_end_matches('/')
}

impl Discovery {
    /// Reads the document that was fetched from [`discovery_url`].
    pub fn parse(typed_issuer: &str, document: &[u8]) -> Result<Self, ConfigError> {
        let discovery = Self::parse_any_issuer(typed_issuer, document)?;
        if !discovery.belongs_at(typed_issuer) {
            return Err(ConfigError(format!(
                "The discovery document names the issuer {}, not {}.",
                excerpt(&discovery.issuer),
                excerpt(typed_issuer.trim())
            )));
        }
        Ok(discovery)
    }

    /// Whether `url` is the issuer, or the document's standard place under it. Its query plays no part.
    pub fn belongs_at(&self, url: &str) -> bool {
        Url::parse(&self.issuer).ok().zip(Url::parse(url.trim()).ok()).is_some_and(|(named, url)| {
            named.origin() == url.origin()
                && named.path().trim_end_matches('/') == issuer_path(&url)
                && named.query().is_none()
        })
    }

    /// Reads the document that was fetched from `url`. Whether it may name its issuer is the caller's to check.
    pub fn parse_any_issuer(url: &str, document: &[u8]) -> Result<Self, ConfigError> {
        let source = web_url::parse("issuer", url.trim())?;
        let document = json_object(document).ok_or_else(|| {
            ConfigError(format!(
                "The discovery URL did not answer with a JSON object of at most {} KiB. Check the issuer, or that URL.",
                MAX_DOCUMENT_BYTES / 1024
            ))
        })?;
        let issuer = text(&document, "issuer").ok_or_else(|| missing("issuer"))?;
        check_issuer(issuer)?;

        let endpoint = |name| text(&document, name).map(|url| check_endpoint(name, url, &source)).transpose();
        let required = |name| endpoint(name)?.ok_or_else(|| missing(name));
        let (client_auth, fallback_client_auth) = client_auth(&document)?;
        Ok(Self {
            issuer: issuer.to_owned(),
            authorization_endpoint: required("authorization_endpoint")?,
            token_endpoint: required("token_endpoint")?,
            jwks_uri: required("jwks_uri")?,
            userinfo_endpoint: endpoint("userinfo_endpoint")?,
            client_auth,
            fallback_client_auth,
            sends_issuer: document
                .get("authorization_response_iss_parameter_supported")
                .is_some_and(|value| value == true || value == "true"),
        })
    }
}

fn missing(name: &str) -> ConfigError {
    ConfigError(format!(
        "The discovery document has no {name}. Check that the issuer is an OpenID provider with the authorization code flow."
    ))
}

fn check_issuer(issuer: &str) -> Result<(), ConfigError> {
    if issuer.to_ascii_lowercase().contains("{tenant") {
        return Err(ConfigError::new(
            "This is Entra ID's \"common\" or \"organizations\" issuer, which stands for every tenant. Use your \
             tenant's own: https://login.microsoftonline.com/<Directory (tenant) ID>/v2.0.",
        ));
    }
    web_url::parse("discovery document's issuer", issuer).map(drop)
}

fn check_endpoint(name: &str, url: &str, source: &Url) -> Result<String, ConfigError> {
    if web_url::parse(name, url)?.scheme() == "http" && source.scheme() == "https" {
        return Err(ConfigError(format!(
            "The discovery document's {name} is not https: {}. Check the identity provider's public URL setting.",
            excerpt(url)
        )));
    }
    Ok(url.to_owned())
}

fn client_auth(document: &Claims) -> Result<(ClientAuth, Option<ClientAuth>), ConfigError> {
    let listed = document.get("token_endpoint_auth_methods_supported").and_then(Value::as_array);
    let offers =
        |method: &str| listed.is_none_or(|listed| listed.is_empty() || listed.iter().any(|name| name == method));
    match (offers("client_secret_basic"), offers("client_secret_post")) {
        (true, post) => Ok((ClientAuth::ClientSecretBasic, post.then_some(ClientAuth::ClientSecretPost))),
        (false, true) => Ok((ClientAuth::ClientSecretPost, None)),
        (false, false) => Err(ConfigError::new(
            "The identity provider accepts neither client_secret_basic nor client_secret_post. Allow one of them.",
        )),
    }
}
