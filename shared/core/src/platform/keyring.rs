//! The master keys, fetched from Secrets Manager on first use.
//!
//! The secret is JSON: `{"current": "k1", "k1": "<material>"}`. Every sealed value names its key.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};

use crate::platform::cipher::Cipher;
use crate::platform::clock::MINUTE;
use crate::platform::error::with_causes;
use crate::{App, Error, Result, Secret};

const MIN_MATERIAL_LENGTH: usize = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sealed {
    key_id: String,
    ciphertext: String,
}

/// For values too short to survive a plain hash.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyedHash {
    key_id: String,
    tag: String,
}

#[derive(Deserialize)]
pub(crate) struct MasterKeys {
    current: String,
    #[serde(flatten)]
    material: BTreeMap<String, Secret>,
}

pub(crate) async fn seal(app: &App, binding: &str, plain: &[u8]) -> Result<Sealed> {
    let (key_id, cipher) = cipher(app, None).await?;
    Ok(Sealed { key_id, ciphertext: cipher.seal(binding, plain)? })
}

pub(crate) async fn open(app: &App, binding: &str, sealed: &Sealed) -> Result<Vec<u8>> {
    cipher(app, Some(&sealed.key_id)).await?.1.open(binding, &sealed.ciphertext)
}

pub(crate) async fn open_text(app: &App, binding: &str, sealed: &Sealed) -> Result<String> {
    String::from_utf8(open(app, binding, sealed).await?).map_err(Error::internal)
}

pub(crate) async fn hash(app: &App, message: &str) -> Result<KeyedHash> {
    let (key_id, cipher) = cipher(app, None).await?;
    Ok(KeyedHash { key_id, tag: cipher.tag(message) })
}

pub(crate) async fn matches(app: &App, message: &str, hash: &KeyedHash) -> Result<bool> {
    Ok(cipher(app, Some(&hash.key_id)).await?.1.has_tag(message, &hash.tag))
}

async fn cipher(app: &App, key_id: Option<&str>) -> Result<(String, Cipher)> {
    // An unknown id means that another instance has already seen a rotation.
    let cached = app.master_keys.get(&(), app.now());
    let keys = match cached.filter(|keys| key_id.is_none_or(|id| keys.material.contains_key(id))) {
        Some(keys) => keys,
        None => fetch(app).await?,
    };
    let key_id = key_id.unwrap_or(&keys.current);
    match keys.material.get(key_id).map(Secret::expose) {
        Some(material) if material.len() >= MIN_MATERIAL_LENGTH => Ok((key_id.to_owned(), Cipher::derive(material)?)),
        _ => Err(Error::internal(format_args!(
            "the master secret has no key {key_id} of {MIN_MATERIAL_LENGTH} characters or more"
        ))),
    }
}

fn fetch(app: &App) -> BoxFuture<'_, Result<Arc<MasterKeys>>> {
    Box::pin(async move {
        let request = app.aws.secrets_manager().get_secret_value().secret_id(&app.config.secret_id);
        let secret = request.send().await.map_err(|error| {
            tracing::error!(cause = with_causes(&error), "Secrets Manager failed");
            Error::unavailable("The master secret could not be read from Secrets Manager. Try again.")
        })?;
        let keys: Arc<MasterKeys> = serde_json::from_str(secret.secret_string().unwrap_or_default())
            .map(Arc::new)
            .map_err(|_| Error::internal("the master secret is not a JSON object of strings with `current`"))?;
        app.master_keys.put((), keys.clone(), app.now() + 5 * MINUTE);
        Ok(keys)
    })
}
