//! Choosing keys from an IdP's key set. `openidconnect` does the verifying, and AWS-LC for P-521, which it lacks.

use aws_lc_rs::signature::{ECDSA_P521_SHA512_FIXED, UnparsedPublicKey};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use openidconnect::JsonWebKey;
use openidconnect::core::{CoreJsonWebKey, CoreJwsSigningAlgorithm};
use serde_json::{Map, Value};

use super::{Claims, json_object, text};
use crate::Failure;

/// Public-key algorithms only: with `none` or HS*, anyone, or anyone with the client secret, could sign.
const ALGORITHMS: [&str; 10] =
    ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"];
const MAX_KEYS_TRIED: usize = 16;
/// 2048 bits, in base64.
const MIN_MODULUS_CHARS: usize = 342;
const P521_COORDINATE_BYTES: usize = 66;

enum Key {
    /// An uncompressed point.
    P521(Vec<u8>),
    Other(Box<CoreJsonWebKey>),
}

impl Key {
    fn has_signed(&self, algorithm: &CoreJwsSigningAlgorithm, message: &[u8], signature: &[u8]) -> bool {
        match self {
            Self::P521(point) => {
                *algorithm == CoreJwsSigningAlgorithm::EcdsaP521Sha512
                    && UnparsedPublicKey::new(&ECDSA_P521_SHA512_FIXED, point).verify(message, signature).is_ok()
            }
            Self::Other(key) => key.verify_signature(algorithm, message, signature).is_ok(),
        }
    }
}

pub(super) fn verify(header: &Claims, message: &[u8], signature: &[u8], jwks: &[u8]) -> Result<(), Failure> {
    let name = text(header, "alg").unwrap_or_default();
    let algorithm = serde_json::from_value::<CoreJwsSigningAlgorithm>(name.into())
        .ok()
        .filter(|_| ALGORITHMS.contains(&name))
        .ok_or_else(|| {
            Failure::bad_signature(
                "The ID token is unsigned, or signed with an algorithm that is not accepted. Set the \
                 application to sign ID tokens with RS256.",
            )
            .expected(ALGORITHMS.join(", "))
            .found(name)
        })?;
    let set = json_object(jwks).unwrap_or_default();
    let keys = set
        .get("keys")
        .and_then(Value::as_array)
        .ok_or_else(|| Failure::malformed("The identity provider's jwks_uri did not answer with a JSON key set."))?;

    let kid = text(header, "kid");
    let candidates: Vec<_> = keys
        .iter()
        .filter_map(Value::as_object)
        .filter(|key| kid.is_none() || text(key, "kid").is_none() || text(key, "kid") == kid)
        .filter_map(signing_key)
        .take(MAX_KEYS_TRIED)
        .collect();
    if candidates.iter().any(|key| key.has_signed(&algorithm, message, signature)) {
        return Ok(());
    }
    let message = if candidates.is_empty() {
        "The ID token's key is not among the signing keys that the identity provider publishes (RSA keys need \
         2048 bits). Check that the issuer is the application's own."
    } else {
        "The ID token's signature does not verify with the identity provider's published key."
    };
    Err(Failure::bad_signature(message).found_if_any(kid))
}

fn signing_key(key: &Map<String, Value>) -> Option<Key> {
    let operations = key.get("key_ops").and_then(Value::as_array);
    if text(key, "use").is_some_and(|usage| usage != "sig")
        || operations.is_some_and(|operations| !operations.iter().any(|operation| operation == "verify"))
    {
        return None;
    }
    let mut key = key.clone();
    // Some IdPs publish these in plain, padded base64.
    for name in ["n", "e", "x", "y"] {
        if let Some(Value::String(number)) = key.get_mut(name) {
            *number = number.trim_end_matches('=').replace('+', "-").replace('/', "_");
        }
    }
    if text(&key, "n").is_some_and(|modulus| modulus.len() < MIN_MODULUS_CHARS) {
        return None;
    }
    if text(&key, "kty") == Some("EC") && text(&key, "crv") == Some("P-521") {
        let is_for_es512 = text(&key, "alg").is_none_or(|algorithm| algorithm == "ES512");
        return is_for_es512.then_some(Key::P521([vec![4], coordinate(&key, "x")?, coordinate(&key, "y")?].concat()));
    }
    serde_json::from_value(key.into()).ok().map(Key::Other)
}

/// Half of all P-521 coordinates begin with a zero byte, which some IdPs leave out.
fn coordinate(key: &Map<String, Value>, name: &str) -> Option<Vec<u8>> {
    let bytes = URL_SAFE_NO_PAD.decode(text(key, name)?).ok()?;
    Some([vec![0; P521_COORDINATE_BYTES.checked_sub(bytes.len())?], bytes].concat())
}
