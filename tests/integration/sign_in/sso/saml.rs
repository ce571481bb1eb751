//! The ways in which a SAML sign-in may go right.

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm_federation::saml::idp::{self, Cipher, Encryption, Signed};
use homerealm_federation::saml::{Binding, Certificate};
use serde_json::{Value, json};
use support::saml_idp::{OTHER_KEY, SamlVisit};
use support::sso_flow::{Pending, hidden_fields, parameter, passed};
use support::text;
use support::world::{IDP_ENTITY_ID, IDP_KEY};

use super::{ALICE, Acme};

async fn sp_metadata(acme: &Acme) -> String {
    let answer = acme.anonymous().get(&text(&acme.connection["saml_sp_metadata_url"])).await;
    assert_eq!((answer.status, answer.header("content-type")), (200, "application/samlmetadata+xml"));
    answer.text
}

/// In bare base64.
fn certificate_in(xml: &str) -> String {
    xml.split("X509Certificate>").nth(1).unwrap().split('<').next().unwrap().split_whitespace().collect()
}

/// The `RSAPublicKey` of a certificate with a 2048-bit key.
fn public_key(certificate: &str) -> UnparsedPublicKey<Vec<u8>> {
    const START: [u8; 8] = [0x30, 0x82, 0x01, 0x0a, 0x02, 0x82, 0x01, 0x01];
    let der = BASE64_STANDARD.decode(certificate).unwrap();
    let start = der.windows(START.len()).position(|window| window == START).unwrap();
    UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, der[start..start + 270].to_vec())
}

#[tokio::test]
async fn the_request_joins_the_sso_urls_query_with_a_hint_that_is_encoded_once() {
    let acme = Acme::saml(json!({"saml_sso_url": "https://idp.example/sso?tenant=7"})).await;
    let pending = Pending::begin(&acme, "User+Tag@ACME.example").await;
    let departure = acme.anonymous().get(&pending.start_url).await;
    assert!(departure.header("location").starts_with("https://idp.example/sso?tenant=7&SAMLRequest="));
    assert_eq!(passed(&departure, "login_hint"), "user+tag@acme.example");
    assert_eq!(parameter(departure.header("location"), "Signature"), None);
    assert!(passed(&departure, "RelayState").len() <= 80);

    let visit = SamlVisit::sent_by(&acme, &departure);
    assert_eq!(visit.sp.acs_url, acme.connection["saml_acs_url"]);
    assert_eq!(visit.sp.entity_id, acme.connection["saml_sp_entity_id"]);
    let done = pending.finish(&visit.reply_as("user+tag@acme.example").await).await.expect(200);
    assert_eq!(done["user"]["email_address"], "user+tag@acme.example");
}

#[tokio::test]
async fn a_request_is_signed_with_the_published_key_when_the_identity_provider_wants_it() {
    let acme = Acme::saml(Value::Null).await;
    let both = [Binding::Post, Binding::Redirect];
    let wanting = idp::metadata(IDP_ENTITY_ID, "https://idp.example/sso", &IDP_KEY, &both, true);
    acme.configure(json!({"saml_metadata_xml": wanting})).await;
    let metadata = sp_metadata(&acme).await;
    assert!(metadata.contains(r#"AuthnRequestsSigned="true""#));
    assert!(metadata.contains(&text(&acme.connection["saml_acs_url"])));

    let departure = acme.anonymous().get(&acme.begin().await.start_url).await;
    let signed = departure.header("location").split_once('?').unwrap().1.split_once("&Signature=").unwrap().0;
    let signature = BASE64_STANDARD.decode(passed(&departure, "Signature")).unwrap();
    public_key(&certificate_in(&metadata)).verify(signed.as_bytes(), &signature).unwrap();
}

#[tokio::test]
async fn an_identity_provider_with_only_the_post_binding_and_a_plain_name_gets_a_form() {
    let acme = Acme::saml(Value::Null).await;
    let metadata = idp::metadata("Acme IdP", "https://idp.example/post", &IDP_KEY, &[Binding::Post], true);
    acme.configure(json!({"saml_metadata_xml": metadata})).await;
    let pending = acme.begin().await;
    let page = acme.anonymous().get(&pending.start_url).await;
    assert!(page.text.contains(r#"action="https://idp.example/post""#), "{}", page.text);
    let request = String::from_utf8(BASE64_STANDARD.decode(&hidden_fields(&page.text)[0].1).unwrap()).unwrap();
    assert_eq!(certificate_in(&request), certificate_in(&sp_metadata(&acme).await));

    let visit = SamlVisit::sent_by(&acme, &page);
    let landing = visit.post(&visit.response(ALICE, |options| options.issuer = "Acme IdP".into())).await;
    pending.finish(&landing).await.expect(200);
}

#[tokio::test]
async fn either_part_may_be_signed_and_the_assertion_encrypted_to_the_published_key() {
    let acme = Acme::saml(Value::Null).await;
    let ours = Certificate::parse(&certificate_in(&sp_metadata(&acme).await)).unwrap().pem;
    let send = async |signed, certificate: &str, cipher: Option<Cipher>| {
        let (pending, visit) = acme.visit().await;
        let encryption = cipher.map(|cipher| Encryption { certificate_pem: certificate.into(), cipher });
        let xml = visit.response(ALICE, |options| (options.signed, options.encryption) = (signed, encryption));
        assert_eq!(xml.contains(ALICE), cipher.is_none());
        (pending, visit.post(&xml).await)
    };
    let (_, landing) = send(Signed::Assertion, &OTHER_KEY.certificate_pem, Some(Cipher::Aes256Gcm)).await;
    acme.refused(&landing, "decryption_failed").await;
    acme.refused(&send(Signed::Nothing, &ours, Some(Cipher::Aes256Gcm)).await.1, "signature_invalid").await;
    for signed in [Signed::Assertion, Signed::Response, Signed::Both] {
        for cipher in [None, Some(Cipher::Aes256Gcm), Some(Cipher::Aes256Cbc)] {
            let (pending, landing) = send(signed, &ours, cipher).await;
            assert_eq!(pending.finish(&landing).await.expect(200)["identifier"], ALICE);
        }
    }
}

#[tokio::test]
async fn any_listed_certificate_signs_until_it_is_removed() {
    let both = [&IDP_KEY.certificate_pem, &OTHER_KEY.certificate_pem];
    let acme = Acme::saml(json!({"saml_idp_certificates": both})).await;
    for key in [&IDP_KEY, &OTHER_KEY] {
        let (pending, visit) = acme.visit().await;
        pending.finish(&visit.post(&idp::response(&visit.options(ALICE), key).unwrap()).await).await.expect(200);
    }
    acme.configure(json!({"saml_idp_certificates": [OTHER_KEY.certificate_pem]})).await;
    acme.arrive(ALICE, &[]).await;
    assert_eq!(
        acme.failed("signature_invalid").await["found"],
        acme.connection["saml_idp_certificates"][0]["fingerprint"]
    );
}

#[tokio::test]
async fn an_identity_provider_may_drop_the_relay_state() {
    let acme = Acme::saml(Value::Null).await;
    let (pending, mut visit) = acme.visit().await;
    visit.relay_state = None;
    pending.finish(&visit.reply_as(ALICE).await).await.expect(200);
}
