//! ID tokens, signed with the provider's own key type.

use std::sync::LazyLock;

use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, ECDSA_P521_SHA512_FIXED_SIGNING, EcdsaKeyPair, KeyPair as _,
};
use aws_lc_rs::{hmac, rand::SystemRandom};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use homerealm_federation::FailureCode::{self, *};
use homerealm_federation::jwt::SigningKey;
use homerealm_federation::oidc;
use serde_json::{Value, json};

use crate::support::{ISSUER, NOW, OTHER, bare};

const SECONDS: i64 = NOW / 1000;

static KEY: LazyLock<SigningKey> = LazyLock::new(|| SigningKey::generate().unwrap());
static STRANGER: LazyLock<SigningKey> =
    LazyLock::new(|| SigningKey::from_pkcs8(&STANDARD.decode(bare(&OTHER.private_key_pem)).unwrap()).unwrap());

/// Null removes a member.
fn changed(mut object: Value, changes: Value) -> Value {
    let members = object.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    object
}

fn claims(changes: Value) -> Value {
    changed(
        json!({"iss": ISSUER, "aud": "app", "sub": "1", "nonce": "n", "iat": SECONDS, "exp": SECONDS + 300}),
        changes,
    )
}

fn token(changes: Value) -> String {
    KEY.sign("k1", "JWT", &claims(changes)).unwrap()
}

fn token_signed_by(header: Value, sign: impl Fn(&[u8]) -> Vec<u8>) -> String {
    let message = [header, claims(json!({}))].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    format!("{message}.{}", URL_SAFE_NO_PAD.encode(sign(message.as_bytes())))
}

fn verify_with(token: &str, keys: Value) -> Result<Value, FailureCode> {
    let jwks = json!({"keys": keys}).to_string();
    oidc::verify_id_token(token, jwks.as_bytes(), ISSUER, "app", "n", NOW)
        .map(Value::from)
        .map_err(|failure| failure.code)
}

fn verify(token: &str) -> Result<Value, FailureCode> {
    verify_with(token, json!([KEY.public_jwk("k1")]))
}

#[test]
fn good_tokens_give_their_claims() {
    for changes in [
        json!({}),
        json!({"aud": ["app"]}),
        json!({"aud": ["app", "api"], "azp": "app"}),
        json!({"exp": SECONDS - 179}),
        json!({"iat": SECONDS + 180, "nbf": SECONDS + 180}),
        json!({"email_verified": "true", "address": "not an object", "updated_at": "yesterday"}),
    ] {
        assert_eq!(verify(&token(changes.clone())), Ok(claims(changes)));
    }
}

#[test]
fn each_wrong_claim_has_its_code() {
    for (changes, code) in [
        (json!({"iss": format!("{ISSUER}/")}), IssuerMismatch),
        (json!({"iss": null}), IssuerMismatch),
        (json!({"aud": "other"}), AudienceMismatch),
        (json!({"aud": null}), AudienceMismatch),
        (json!({"aud": ["app", "other"]}), AudienceMismatch),
        (json!({"azp": "other"}), AudienceMismatch),
        (json!({"nonce": "other"}), NonceMismatch),
        (json!({"nonce": null}), NonceMismatch),
        (json!({"exp": SECONDS - 180}), AssertionExpired),
        (json!({"iat": SECONDS + 181}), AssertionNotYetValid),
        (json!({"nbf": SECONDS + 181}), AssertionNotYetValid),
        (json!({"exp": null}), ResponseMalformed),
        (json!({"exp": "never"}), ResponseMalformed),
        (json!({"sub": ""}), ResponseMalformed),
    ] {
        assert_eq!(verify(&token(changes.clone())), Err(code), "{changes}");
    }
}

#[test]
fn none_and_shared_secrets_are_refused() {
    for alg in ["none", "None", "RS256"] {
        assert_eq!(verify(&token_signed_by(json!({"alg": alg}), |_| Vec::new())), Err(SignatureInvalid));
    }
    let secret = hmac::Key::new(hmac::HMAC_SHA256, b"secret");
    let token = token_signed_by(json!({"alg": "HS256"}), |message| hmac::sign(&secret, message).as_ref().to_vec());
    assert_eq!(
        verify_with(&token, json!([{"kty": "oct", "k": URL_SAFE_NO_PAD.encode("secret")}])),
        Err(SignatureInvalid)
    );
}

#[test]
fn a_changed_or_foreign_token_is_refused() {
    let (good, other) = (token(json!({})), token(json!({"sub": "2"})));
    let spliced = format!("{}.{}", other.rsplit_once('.').unwrap().0, good.rsplit_once('.').unwrap().1);
    assert_eq!(verify(&spliced), Err(SignatureInvalid));
    assert_eq!(verify(&STRANGER.sign("k1", "JWT", &claims(json!({}))).unwrap()), Err(SignatureInvalid));
    assert_eq!(verify(&KEY.sign("k1", "at+jwt", &claims(json!({}))).unwrap()), Err(ResponseMalformed));
    for rubbish in ["", "a.b", "a.b.c.d.e", &format!("{good}.x")] {
        assert_eq!(verify(rubbish), Err(ResponseMalformed));
    }
}

#[test]
fn only_signing_keys_are_used() {
    let token = token(json!({}));
    let key = |changes| changed(KEY.public_jwk("k1"), changes);
    let unusable = [
        key(json!({"use": "enc"})),
        key(json!({"alg": "RSA-OAEP"})),
        key(json!({"key_ops": ["encrypt"]})),
        key(json!({"kid": "k0"})),
        json!({"kty": "new"}),
        json!(7),
    ];
    assert_eq!(verify_with(&token, json!(unusable)), Err(SignatureInvalid));
    let rotated = [STRANGER.public_jwk("k1"), key(json!({"alg": null, "use": null}))];
    verify_with(&token, json!([&unusable[..], &rotated].concat())).unwrap();
}

#[test]
fn es256_works_without_a_kid_but_never_by_a_carried_key() {
    let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
    let (x, y) = key.public_key().as_ref()[1..].split_at(32);
    let jwk = json!({"kty": "EC", "crv": "P-256", "x": STANDARD.encode(x), "y": URL_SAFE_NO_PAD.encode(y)});
    let sign = |message: &[u8]| key.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec();
    let token = token_signed_by(json!({"alg": "ES256", "jwk": jwk}), sign);
    verify_with(&token, json!([KEY.public_jwk("k1"), jwk])).unwrap();
    assert_eq!(verify(&token), Err(SignatureInvalid));
    let critical = token_signed_by(json!({"alg": "ES256", "crit": ["b64"]}), sign);
    assert_eq!(verify_with(&critical, json!([jwk])), Err(ResponseMalformed));
}

#[test]
fn es512_works_with_its_own_kind_of_key_only() {
    let generate = || EcdsaKeyPair::generate(&ECDSA_P521_SHA512_FIXED_SIGNING).unwrap();
    let key = std::iter::repeat_with(generate).find(|key| key.public_key().as_ref()[1] == 0).unwrap();
    let (x, y) = key.public_key().as_ref()[1..].split_at(66);
    let jwk =
        json!({"kty": "EC", "crv": "P-521", "kid": "k2", "x": URL_SAFE_NO_PAD.encode(x), "y": STANDARD.encode(y)});
    let signed_as = |alg: &str, key: &EcdsaKeyPair| {
        let sign = |message: &[u8]| key.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec();
        token_signed_by(json!({"alg": alg, "kid": "k2"}), sign)
    };
    let token = signed_as("ES512", &key);
    let with = |changes| verify_with(&token, json!([KEY.public_jwk("k2"), changed(jwk.clone(), changes)]));
    for changes in [json!({}), json!({"alg": "ES512", "use": "sig"}), json!({"x": URL_SAFE_NO_PAD.encode(&x[1..])})] {
        assert_eq!(with(changes), Ok(claims(json!({}))));
    }
    for changes in [
        json!({"alg": "ECDH-ES"}),
        json!({"use": "enc"}),
        json!({"kid": "k3"}),
        json!({"crv": "P-384"}),
        json!({"kty": "OKP"}),
        json!({"y": null}),
        json!({"y": URL_SAFE_NO_PAD.encode(x)}),
        json!({"x": URL_SAFE_NO_PAD.encode([x, x].concat())}),
    ] {
        assert_eq!(with(changes.clone()), Err(SignatureInvalid), "{changes}");
    }
    for wrong in [
        signed_as("ES256", &key),
        signed_as("ES512", &generate()),
        token_signed_by(json!({"alg": "ES512"}), |_| vec![0; 132]),
    ] {
        assert_eq!(verify_with(&wrong, json!([jwk])), Err(SignatureInvalid));
    }
}

#[test]
fn a_signing_key_survives_storage() {
    let restored = SigningKey::from_pkcs8(&KEY.to_pkcs8().unwrap()).unwrap();
    verify(&restored.sign("k1", "JWT", &claims(json!({}))).unwrap()).unwrap();
    SigningKey::from_pkcs8(b"rubbish").unwrap_err();
}
