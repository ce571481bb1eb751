//! `Idempotency-Key`: a request's first successful answer, kept for a day.
//!
//! The answer is sealed under a key derived from the caller's API key. The table holds only that
//! key's digest, so the table alone cannot open it, and no function needs the master secret for it.

use serde::{Deserialize, Serialize};

use crate::platform::cipher::Cipher;
use crate::platform::clock::{DAY, Millis};
use crate::platform::input;
use crate::platform::store::{Backoff, Item, Key, Placement, transact};
use crate::platform::token::Digest;
use crate::{Cx, Error, Result, Secret};

#[derive(Serialize, Deserialize)]
struct Record {
    scope: Digest,
    body_tag: String,
    /// The status and the sealed body. Absent while the first request is under way.
    answer: Option<(u16, String)>,
    expires_at: Millis,
}

impl Item for Record {
    const TYPE: &'static str = "idempotency";

    fn key(&self) -> Key {
        key(&self.scope)
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.expires_at)
    }
}

fn key(scope: &Digest) -> Key {
    Key::new(format_args!("idempotency#{scope}"), "idempotency")
}

pub struct Request<'a> {
    pub api_key: &'a Secret,
    pub idempotency_key: &'a str,
    pub path: &'a str,
    pub body: &'a str,
}

pub enum Turn {
    /// The caller does the work, then settles or releases the claim.
    First(Box<Claim>),
    Repeat {
        status: u16,
        body: Vec<u8>,
    },
}

pub struct Claim {
    cx: Cx,
    scope: Digest,
    cipher: Cipher,
}

pub async fn begin(cx: &Cx, request: Request<'_>) -> Result<Turn> {
    let name = input::line("Idempotency-Key", request.idempotency_key, input::MAX_NAME)?;
    let acting_user = cx.acting_user().map(|id| id.to_string()).unwrap_or_default();
    let scope = Digest::of(&[request.api_key.expose(), &acting_user, request.path, &name]);
    let cipher = Cipher::derive(request.api_key.expose())?;
    let mut backoff = Backoff::new(24);
    loop {
        let earlier = transact!(cx, |tx| {
            let earlier = tx.get::<Record>(key(&scope)).await?.filter(|record| tx.now < record.expires_at);
            if earlier.is_none() {
                let body_tag = cipher.tag(request.body);
                tx.put(&Record { scope: scope.clone(), body_tag, answer: None, expires_at: tx.now + DAY })?;
            }
            Ok(earlier)
        })?;
        let Some(earlier) = earlier else {
            return Ok(Turn::First(Box::new(Claim { cx: cx.clone(), scope, cipher })));
        };
        if !cipher.has_tag(request.body, &earlier.body_tag) {
            let message = "This Idempotency-Key was used with another body. Use a new key for a new request.";
            return Err(Error::conflict("idempotency_key_reused", message));
        }
        if let Some((status, sealed)) = earlier.answer {
            return Ok(Turn::Repeat { status, body: cipher.open(scope.as_str(), &sealed)? });
        }
        // Never run it again: the first request may have died just after its change committed.
        if !backoff.wait().await {
            let message = "The first request with this Idempotency-Key has not answered. Try again shortly. \
                If this lasts, read the object to see whether it took effect, and use a new key.";
            return Err(Error::conflict("idempotency_key_in_use", message));
        }
    }
}

impl Claim {
    pub async fn settle(&self, status: u16, body: &[u8]) -> Result<()> {
        let answer = Some((status, self.cipher.seal(self.scope.as_str(), body)?));
        transact!(&self.cx, |tx| match tx.get::<Record>(key(&self.scope)).await? {
            Some(record) => tx.put(&Record { answer: answer.clone(), ..record }),
            None => Ok(()),
        })
    }

    /// Frees the key after a request that changed nothing.
    pub async fn release(&self) -> Result<()> {
        transact!(&self.cx, |tx| match tx.get::<Record>(key(&self.scope)).await? {
            Some(record) => tx.put(&Record { expires_at: tx.now - DAY, ..record }),
            None => Ok(()),
        })
    }
}
