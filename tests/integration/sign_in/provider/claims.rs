//! What the ID token and UserInfo say.

use support::checks::assert_fields;
use support::tenant::requests;

use super::*;

const PROFILE: [(&str, &str); 3] =
    [("firstName", "Alice"), ("lastName", "Ng"), ("picture", "https://idp.example/a.png")];

/// The tokens, and UserInfo's claims, which the ID token must have too.
async fn sign_in(acme: &Acme, changes: Value, name_id: &str, sent: &[(&str, &str)]) -> (Value, Value) {
    let code = code_of(&come_back(acme, &authorize(acme, changes).await, name_id, sent).await);
    let tokens = exchange(acme, &code, Value::Null).await.expect(200);
    let claims = userinfo(acme, &tokens).await.expect(200);
    let signed = verified(&tokens, &jwks(acme).await).unwrap();
    assert_fields(&signed, claims.clone());
    assert_eq!((signed.get("email"), signed.get("org_id")), (claims.get("email"), claims.get("org_id")));
    (tokens, claims)
}

#[tokio::test]
async fn claims_follow_the_scopes() {
    let acme = Acme::saml(json!({"default_role": "org:developer"})).await;
    let (tokens, all) = sign_in(&acme, json!({"nonce": "the nonce"}), ALICE, &PROFILE).await;
    let always = json!({
        "sub": acme.users().await[0]["id"], "connection_id": acme.connection["id"],
        "org_id": acme.tenant.id, "org_role": "org:developer",
    });
    let with_email = merged(always.clone(), json!({"email": ALICE, "email_verified": true}));
    let profile = json!({"name": "Alice Ng", "given_name": "Alice", "family_name": "Ng", "picture": PROFILE[2].1});
    assert_eq!(all, merged(with_email.clone(), profile));
    assert_eq!(sign_in(&acme, json!({"scope": "openid email"}), ALICE, &PROFILE).await.1, with_email);
    assert_eq!(sign_in(&acme, json!({"scope": "openid"}), ALICE, &PROFILE).await.1, always);

    let signed = verified(&tokens, &jwks(&acme).await).unwrap();
    let time = |name: &str| signed[name].as_i64().unwrap();
    assert_fields(
        &signed,
        json!({"iss": acme.url, "aud": acme.client["id"], "nonce": "the nonce", "exp": time("iat") + 3600}),
    );
    assert!(acme.connection["created_at"].as_i64().unwrap() / 1000 <= time("auth_time"));
    assert!(time("auth_time") <= time("iat") && time("iat") <= acme.now() / 1000);
}

#[tokio::test]
async fn an_untrusted_address_is_never_the_email() {
    let acme = Acme::saml(json!({"allow_external_emails": true})).await;
    let bob = acme.sign_up("bob@globex.example").await["user"].take();
    let (tokens, guest) = sign_in(&acme, Value::Null, "bob@globex.example", &[]).await;
    assert_eq!(guest, json!({"sub": guest["sub"], "connection_id": acme.connection["id"]}));
    assert_ne!(guest["sub"], bob["id"]);

    // Nor is a known user's own, when this sign-in did not prove it.
    assert_eq!(sign_in(&acme, Value::Null, "a", &[("email", ALICE)]).await.1["email"], ALICE);
    assert_eq!(sign_in(&acme, Value::Null, "a", &[("email", "bob@globex.example")]).await.1.get("email"), None);

    acme.configure(json!({"allow_external_emails": false})).await;
    assert_oauth_error(&userinfo(&acme, &tokens).await, 401, "invalid_token");
}

#[tokio::test]
async fn the_organization_is_named_only_for_a_member_of_it() {
    let acme = Acme::saml(Value::Null).await;
    let (tokens, member) = sign_in(&acme, Value::Null, ALICE, &[]).await;
    let subsidiary = acme.organization("Subsidiary").await;
    for assigns in [false, true] {
        let entry = json!({"organization_id": subsidiary, "assign_membership_on_login": assigns});
        acme.configure(json!({"enabled_organizations": [entry]})).await;
        let (_, claims) = sign_in(&acme, json!({"organization": subsidiary}), ALICE, &[]).await;
        assert_eq!(claims["org_id"], json!(assigns.then_some(&subsidiary)));
    }
    acme.delete(&acme.tenant.at(&format!("memberships/{}", text(&member["sub"])))).await.expect(204);
    acme.tenant.set(requests()).await;
    for claims in
        [userinfo(&acme, &tokens).await.expect(200), sign_in(&acme, Value::Null, "bob@acme.example", &[]).await.1]
    {
        assert_eq!((claims.get("org_id"), claims.get("org_role")), (None, None));
    }
}
