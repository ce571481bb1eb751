//! API keys. Only a key's digest is stored, and it is the item's key.

use serde::{Deserialize, Serialize};

use crate::platform::cache::BRIEFLY;
use crate::platform::clock::Millis;
use crate::platform::events::EventType;
use crate::platform::id::{ApiKeyId, Id};
use crate::platform::input;
use crate::platform::store::{Index, Item, Key, Listing, Placement, transact};
use crate::platform::token::Digest;
use crate::{App, Cx, Error, ErrorKind, Result, Secret};

const SECRET_PREFIX: &str = "hr_sk_";
const LIST: &str = "api_keys";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    Admin,
    Read,
    SignIn,
}

impl Scope {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Admin => "admin",
            Self::Read => "read",
            Self::SignIn => "sign_in",
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub scope: Scope,
    name: String,
    digest: Digest,
    created_at: Millis,
}

impl Item for ApiKey {
    const TYPE: &'static str = "api_key";

    fn key(&self) -> Key {
        key(&self.digest)
    }

    fn placement(&self) -> Placement {
        Placement::default().listed(Index::First, LIST, self.id)
    }
}

fn key(digest: &Digest) -> Key {
    Key::new(format_args!("api_key#{digest}"), "api_key")
}

#[derive(Serialize)]
pub struct ApiKeyView {
    object: &'static str,
    pub id: ApiKeyId,
    pub name: String,
    pub scope: Scope,
    pub created_at: Millis,
    updated_at: Millis,
}

impl ApiKey {
    fn view(&self) -> ApiKeyView {
        let Self { id, scope, created_at, .. } = *self;
        ApiKeyView { object: "api_key", id, name: self.name.clone(), scope, created_at, updated_at: created_at }
    }
}

pub async fn create(cx: &Cx, name: &str, scope: Scope) -> Result<(ApiKeyView, Secret)> {
    let secret = Secret::generate(SECRET_PREFIX);
    let api_key = ApiKey {
        id: ApiKeyId::generate(cx.clock()),
        scope,
        name: input::line("name", name, input::MAX_NAME)?,
        digest: secret.digest(),
        created_at: cx.now(),
    };
    transact!(cx, |tx| {
        tx.put(&api_key)?;
        tx.emit(EventType::ApiKeyCreated, None, &api_key.view())
    })?;
    Ok((api_key.view(), secret))
}

pub async fn list(cx: &Cx) -> Result<Vec<ApiKeyView>> {
    Ok(all(cx).await?.iter().map(ApiKey::view).collect())
}

pub async fn revoke(cx: &Cx, id: ApiKeyId) -> Result<()> {
    let missing = || Error::new(ErrorKind::NotFound, "resource_not_found", format!("There is no API key {id}."));
    let listed = all(cx).await?.into_iter().find(|api_key| api_key.id == id).ok_or_else(missing)?;
    transact!(cx, |tx| {
        let api_key: ApiKey = tx.get(listed.key()).await?.ok_or_else(missing)?;
        tx.delete(api_key.key()).await?;
        tx.emit(EventType::ApiKeyDeleted, None, &api_key.view())
    })
}

async fn all(cx: &Cx) -> Result<Vec<ApiKey>> {
    cx.store.all(&Listing::index(Index::First, LIST)).await
}

pub async fn authenticate(app: &App, secret: &Secret) -> Result<Option<ApiKey>> {
    if !secret.expose().starts_with(SECRET_PREFIX) {
        return Ok(None);
    }
    let (key, now) = (key(&secret.digest()), app.now());
    if let Some(cached) = app.process.api_keys.get(&key.partition, now) {
        return Ok(Some(cached));
    }
    // Only real keys are cached, so strangers cannot make the cache grow.
    let found = app.store.get::<ApiKey>(&key).await?;
    if let Some(api_key) = &found {
        app.process.api_keys.put(key.partition, api_key.clone(), now + BRIEFLY);
    }
    Ok(found)
}
