//! An encrypted NameID or attribute is read, or the sign-in is refused.

use homerealm_federation::FailureCode::*;
use homerealm_federation::saml::idp::{self, Cipher, Encryption, Signed};
use homerealm_federation::saml::{self, Expectations};

use crate::support::*;

const BASE_ID: &str = r#"<saml:BaseID NameQualifier="acme"/>"#;

fn with_attributes() -> String {
    response(|options| {
        options.signed = Signed::Nothing;
        options.attributes = [("teams", "red"), ("email_verified", "false"), ("teams", "blue")]
            .map(|(name, value)| (name.into(), vec![value.into()]))
            .into();
    })
}

fn encrypted(wrapper: &str, plaintext: &str) -> String {
    idp::encrypt_part(wrapper, plaintext, &to_us(Cipher::Aes256Gcm)).unwrap()
}

/// A signed response with `replacement` in place of the first element called `name`.
fn replacing(name: &str, replacement: &str) -> String {
    let xml = with_attributes();
    sign(&edit(&xml, element(&xml, name), replacement), Signed::Assertion)
}

#[test]
fn encrypted_parts_read_as_plain_ones_do() {
    let plain = validate(&sign(&with_attributes(), Signed::Assertion)).unwrap();
    for (name, wrapper, secret) in
        [("saml:NameID", "EncryptedID", ADDRESS), ("saml:Attribute", "EncryptedAttribute", ">red<")]
    {
        for cipher in [Cipher::Aes256Gcm, Cipher::Aes256Cbc] {
            let xml = with_encrypted(&with_attributes(), name, wrapper, cipher);
            for part in [Signed::Assertion, Signed::Response, Signed::Both] {
                for whole in [None, Some(to_us(cipher))] {
                    let xml = idp::seal(&xml, part, whole.as_ref(), &IDP).unwrap();
                    assert!(!xml.contains(secret) && saml::peek(&xml).unwrap().encrypted);
                    assert_eq!(validate(&xml).unwrap(), plain);
                }
            }
        }
    }
}

#[test]
fn an_attributes_value_may_be_an_encrypted_name_id() {
    let value = format!(
        "<saml:AttributeValue>{}</saml:AttributeValue>",
        encrypted("EncryptedID", "<saml:NameID>emp-7</saml:NameID>")
    );
    let xml = replacing("saml:AttributeValue", &value);
    assert!(saml::peek(&xml).unwrap().encrypted);
    assert_eq!(validate(&xml).unwrap().attributes[0].values, ["emp-7", "blue"]);
}

#[test]
fn nothing_is_decrypted_until_the_signature_has_verified() {
    let name_id = |text: &str| encrypted("EncryptedID", &format!("<saml:NameID>{text}</saml:NameID>"));
    let (ours, forged) = (name_id("emp-7"), name_id("emp-1"));
    let xml = replacing("saml:NameID", &ours);
    let failure = refused(&edit(&xml, &ours, &forged), SignatureInvalid);
    assert_eq!(refused(&edit(&xml, &ours, &encrypted("EncryptedID", "<broken")), SignatureInvalid), failure);
    let hidden = format!("<ds:Object><saml:Subject>{forged}</saml:Subject></ds:Object></ds:Signature>");
    assert_eq!(validate(&edit(&xml, "</ds:Signature>", &hidden)).unwrap().name_id.as_deref(), Some("emp-7"));
}

#[test]
fn a_part_that_cannot_be_decrypted_is_refused_by_name() {
    let elsewhere = Encryption { certificate_pem: OTHER.certificate_pem.clone(), cipher: Cipher::Aes256Gcm };
    for (name, wrapper) in [("saml:NameID", "EncryptedID"), ("saml:Attribute", "EncryptedAttribute")] {
        let plain = element(&with_attributes(), name).to_owned();
        let good = encrypted(wrapper, &plain);
        for (part, code) in [
            (idp::encrypt_part(wrapper, &plain, &elsewhere).unwrap(), DecryptionFailed),
            (edit(&good, "rsa-oaep-mgf1p", "rsa-1_5"), DecryptionFailed),
            (encrypted(wrapper, "<broken"), DecryptionFailed),
            (format!("<saml:{wrapper}/>"), ResponseMalformed),
            (encrypted(wrapper, "bare text"), ResponseMalformed),
            (encrypted(wrapper, &plain.repeat(2)), ResponseMalformed),
            (encrypted(wrapper, &plain.replace("saml:", "samlp:")), ResponseMalformed),
        ] {
            assert_says(&refused(&replacing(name, &part), code).message, wrapper);
        }
        let keyless = Expectations { decryption_key: None, ..expectations() };
        assert_says(&saml::validate_response(&replacing(name, &good), &keyless, NOW).unwrap_err().message, wrapper);
    }
    refused(&replacing("saml:Attribute", &encrypted("EncryptedAttribute", BASE_ID)), ResponseMalformed);
}

#[test]
fn a_subject_has_one_name_id_and_no_other_identifier() {
    for identifier in [BASE_ID, &encrypted("EncryptedID", BASE_ID)] {
        assert_eq!(refused(&replacing("saml:NameID", identifier), SubjectInvalid).found.as_deref(), Some("BaseID"));
    }
    let name_id = "<saml:NameID>emp-7</saml:NameID>";
    for second in [name_id, BASE_ID, &encrypted("EncryptedID", name_id)] {
        let failure = refused(&replacing("saml:NameID", &format!("{name_id}{second}")), ResponseMalformed);
        assert_says(&failure.message, "more than one NameID");
    }
}

#[test]
fn the_number_of_encrypted_parts_is_capped() {
    let attribute = encrypted("EncryptedAttribute", element(&with_attributes(), "saml:Attribute"));
    validate(&replacing("saml:Attribute", &attribute.repeat(50))).unwrap();
    assert_says(
        &refused(&replacing("saml:Attribute", &attribute.repeat(51)), ResponseTooLarge).message,
        "more than 50",
    );
}
