//! A NameID that the identity provider encrypts names the person as a plain one does.

use homerealm_federation::saml::Certificate;
use homerealm_federation::saml::idp::{self, Cipher, Encryption, Signed};
use serde_json::Value;
use support::saml_idp::{OTHER_KEY, attributes};
use support::sso_flow::Pending;
use support::world::IDP_KEY;
use support::{Answer, text};

use super::{ALICE, Acme};

const PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";

/// Posts an assertion about `emp-7`, whose NameID is encrypted to `certificate_pem`. So is the rest, if `wholly`.
async fn arrive(acme: &Acme, address: &str, certificate_pem: &str, wholly: bool) -> (Pending, Answer) {
    let (pending, visit) = acme.visit().await;
    let xml = visit.response("emp-7", |options| {
        options.name_id_format = PERSISTENT.into();
        options.attributes = attributes(&[("email", address)]);
        options.signed = Signed::Nothing;
    });
    let encryption = Encryption { certificate_pem: certificate_pem.into(), cipher: Cipher::Aes256Gcm };
    let name_id = format!(r#"<saml:NameID Format="{PERSISTENT}">emp-7</saml:NameID>"#);
    let xml = xml.replace(&name_id, &idp::encrypt_part("EncryptedID", &name_id, &encryption).unwrap());
    assert!(!xml.contains("emp-7"));
    let xml = idp::seal(&xml, Signed::Assertion, wholly.then_some(&encryption), &IDP_KEY).unwrap();
    (pending, visit.post(&xml).await)
}

#[tokio::test]
async fn a_renamed_person_stays_the_same_user() {
    let acme = Acme::saml(Value::Null).await;
    let metadata = acme.anonymous().get(&text(&acme.connection["saml_sp_metadata_url"])).await.text;
    let ours =
        Certificate::parse(metadata.split("X509Certificate>").nth(1).unwrap().split('<').next().unwrap()).unwrap();
    for (address, wholly) in [(ALICE, false), ("alice.smith@acme.example", false), ("a.smith@acme.example", true)] {
        let (pending, landing) = arrive(&acme, address, &ours.pem, wholly).await;
        assert_eq!(pending.finish(&landing).await.expect(200)["identifier"], address);
        assert_eq!(acme.users().await.len(), 1);
    }
}

#[tokio::test]
async fn one_that_is_encrypted_to_another_key_is_refused_by_name() {
    let acme = Acme::saml(Value::Null).await;
    let (_, landing) = arrive(&acme, ALICE, &OTHER_KEY.certificate_pem, false).await;
    let attempt = acme.refused(&landing, "decryption_failed").await;
    assert!(text(&attempt["message"]).contains("EncryptedID"), "{attempt}");
}
