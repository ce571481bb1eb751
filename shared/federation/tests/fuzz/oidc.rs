//! Discovery documents, token responses, ID tokens, key sets, UserInfo and the profiles made of them.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P521_SHA512_FIXED_SIGNING, EcdsaKeyPair, KeyPair as _};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use fastrand::Rng;
use homerealm_federation::Profile;
use homerealm_federation::jwt::SigningKey;
use homerealm_federation::oidc::{self, Claims, Discovery};
use serde_json::{Value, json};

use crate::meter::Meter;
use crate::mutate;
use crate::run::fuzz;
use crate::support::{ADDRESS, IDP, ISSUER, NOW, bare};

static RSA: LazyLock<SigningKey> =
    LazyLock::new(|| SigningKey::from_pkcs8(&STANDARD.decode(bare(&IDP.private_key_pem)).unwrap()).unwrap());
static P521: LazyLock<EcdsaKeyPair> =
    LazyLock::new(|| EcdsaKeyPair::generate(&ECDSA_P521_SHA512_FIXED_SIGNING).unwrap());

fn claims() -> Value {
    json!({
        "iss": ISSUER, "aud": ["app"], "sub": "1", "nonce": "n", "iat": NOW / 1000, "exp": NOW / 1000 + 300,
        "email": ADDRESS, "email_verified": false, "name": "Ada Lovelace", "realm_access": {"roles": ["admin"]},
    })
}

fn key_set() -> String {
    let (x, y) = P521.public_key().as_ref()[1..].split_at(66);
    let p521 = json!({"kty": "EC", "crv": "P-521", "kid": "k2", "x": URL_SAFE_NO_PAD.encode(x), "y": URL_SAFE_NO_PAD.encode(y)});
    json!({"keys": [RSA.public_jwk("k1"), p521]}).to_string()
}

fn es512_token(payload: &[u8]) -> String {
    let message = [br#"{"alg":"ES512","kid":"k2"}"#, payload].map(|part| URL_SAFE_NO_PAD.encode(part)).join(".");
    format!("{message}.{}", URL_SAFE_NO_PAD.encode(P521.sign(&SystemRandom::new(), message.as_bytes()).unwrap()))
}

fn tokens() -> [String; 2] {
    [RSA.sign("k1", "JWT", &claims()).unwrap(), es512_token(claims().to_string().as_bytes())]
}

fn verify(token: &[u8], keys: &[u8]) -> Option<Claims> {
    oidc::verify_id_token(&String::from_utf8_lossy(token), keys, ISSUER, "app", "n", NOW).ok()
}

fn is_what_was_signed(accepted: Option<Claims>) -> bool {
    accepted.map(|accepted| assert_eq!(Value::from(accepted), claims())).is_some()
}

fn profile(claims: &Claims) -> Option<Profile> {
    let mapping = BTreeMap::from([("roles".into(), "realm_access.roles".into())]);
    let profile = Profile::from_claims(claims, &mapping, &[]).ok()?;
    assert!(json!([profile.attributes, profile.mapped]).to_string().len() < 64 * 1024);
    Some(profile)
}

#[test]
fn id_tokens_changed_after_signing() {
    let meter = Meter::take();
    let mutate = |token: &[u8], rng: &mut Rng| {
        let mut parts: Vec<_> = str::from_utf8(token).unwrap().split('.').map(str::to_owned).collect();
        let Some(part) = parts.get_mut(rng.usize(..4)) else { return mutate::bytes(token, rng) };
        *part = URL_SAFE_NO_PAD.encode(mutate::json(&URL_SAFE_NO_PAD.decode(&*part).unwrap(), rng));
        parts.join(".").into_bytes()
    };
    let keys = key_set();
    fuzz(&meter, "id-tokens", &tokens(), mutate, |_, token| is_what_was_signed(verify(token, keys.as_bytes())));
}

#[test]
fn claims_changed_before_signing() {
    let meter = Meter::take();
    let mutate =
        |_: &[u8], rng: &mut Rng| es512_token(&mutate::json(claims().to_string().as_bytes(), rng)).into_bytes();
    let keys = key_set();
    fuzz(&meter, "signed-claims", &tokens(), mutate, |_, token| {
        verify(token, keys.as_bytes()).is_some_and(|claims| {
            assert_eq!([&claims["iss"], &claims["nonce"]], [ISSUER, "n"]);
            profile(&claims).is_some()
        })
    });
}

#[test]
fn key_sets() {
    let meter = Meter::take();
    let tokens = tokens();
    let payload = URL_SAFE_NO_PAD.encode(claims().to_string().replace(ADDRESS, "eve@acme.example"));
    let forged = tokens.each_ref().map(|token| token.replace(token.split('.').nth(1).unwrap(), &payload));
    fuzz(&meter, "key-sets", &[key_set(), key_set()], mutate::json, |index, keys| {
        assert_eq!(verify(forged[index].as_bytes(), keys), None);
        is_what_was_signed(verify(tokens[index].as_bytes(), keys))
    });
}

#[test]
fn userinfo() {
    let meter = Meter::take();
    let signed = claims().as_object().unwrap().clone();
    let original = json!({"sub": "1", "email": ADDRESS, "email_verified": true, "picture": "https://acme.example/a.png", "address": {"country": "GB"}});
    fuzz(&meter, "userinfo", &[original.to_string()], mutate::json, |_, answer| {
        oidc::merge_userinfo(signed.clone(), answer).ok().and_then(|merged| profile(&merged)).is_some_and(|profile| {
            assert_eq!((profile.subject.as_deref(), profile.email_address.as_deref()), (Some("1"), Some(ADDRESS)));
            assert_eq!(profile.email_verified, Some(false));
            true
        })
    });
}

#[test]
fn discovery_documents() {
    let meter = Meter::take();
    let at = |path: &str| format!("{ISSUER}/{path}");
    let original = json!({
        "issuer": ISSUER, "authorization_endpoint": at("authorize"), "token_endpoint": at("token"), "jwks_uri": at("keys"),
        "userinfo_endpoint": at("userinfo"), "token_endpoint_auth_methods_supported": ["client_secret_post"],
    });
    fuzz(&meter, "discovery", &[original.to_string()], mutate::json, |_, document| {
        Discovery::parse(ISSUER, document).is_ok_and(|found| {
            let origin = |url: &str| url::Url::parse(url).unwrap().origin();
            assert_eq!(origin(&found.issuer), origin(ISSUER));
            for endpoint in [found.authorization_endpoint, found.token_endpoint, found.jwks_uri] {
                assert_eq!(url::Url::parse(&endpoint).unwrap().scheme(), "https");
            }
            true
        })
    });
}

#[test]
fn token_responses() {
    let meter = Meter::take();
    let original = json!({"id_token": "a.b.c", "access_token": "secret", "token_type": "Bearer", "expires_in": 300});
    fuzz(&meter, "token-responses", &[original.to_string()], mutate::json, |_, body| {
        assert!(oidc::parse_token_response(400, body).is_err());
        oidc::parse_token_response(200, body).is_ok()
    });
}
