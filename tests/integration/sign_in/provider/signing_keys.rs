//! Rotating the keys that sign ID tokens.

use futures_util::future::join_all;
use support::world::DAY;

use super::*;

async fn rotate(acme: &Acme, body: Value) -> Value {
    acme.post("/v1/signing-keys/rotate", body).await.expect(200)
}

#[tokio::test]
async fn racing_first_requests_publish_one_set_of_public_keys() {
    let acme = Acme::saml(Value::Null).await;
    let sets = join_all((0..3).map(|_| jwks(&acme))).await;
    assert!(sets.iter().all(|set| *set == sets[0]));
    let members: Vec<_> = sets[0]["keys"][0].as_object().unwrap().keys().collect();
    assert_eq!(members, ["kty", "use", "alg", "kid", "n", "e"]);
}

#[tokio::test]
async fn a_rotation_breaks_neither_earlier_tokens_nor_cached_key_sets() {
    let acme = Acme::saml(Value::Null).await;
    let (before, cached) = (tokens_for_alice(&acme, Value::Null).await, jwks(&acme).await);
    let key = rotate(&acme, Value::Null).await;
    assert_ne!(key["id"], cached["keys"][0]["kid"]);
    let after = tokens_for_alice(&acme, Value::Null).await;
    assert!(verified(&after, &cached).is_some());

    acme.advance(6 * DAY).await;
    assert!(verified(&before, &jwks(&acme).await).is_some());
    acme.advance(DAY).await;
    let published = jwks(&acme).await;
    assert!(verified(&before, &published).is_none() && verified(&after, &published).is_some());
}

#[tokio::test]
async fn revoking_withdraws_every_earlier_key_at_once() {
    let acme = Acme::saml(Value::Null).await;
    let earlier = jwks(&acme).await;
    rotate(&acme, json!({"revoke_previous": true})).await;
    let published = jwks(&acme).await;
    assert!(rows(&published["keys"]).iter().all(|key| !rows(&earlier["keys"]).contains(key)));
    assert!(verified(&tokens_for_alice(&acme, Value::Null).await, &published).is_some());
}
