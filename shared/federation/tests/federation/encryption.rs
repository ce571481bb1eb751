//! Encrypted assertions.

use std::collections::HashSet;

use aws_lc_rs::rsa;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use homerealm_federation::FailureCode::*;
use homerealm_federation::saml::idp::{self, Cipher, Signed};
use homerealm_federation::saml::{self, Expectations, Request};

use crate::support::*;

fn encrypt(xml: &str, part: Signed, cipher: Cipher) -> String {
    idp::seal(xml, part, Some(&to_us(cipher)), &IDP).unwrap()
}

#[test]
fn each_cipher_works_with_each_signature() {
    let plain = validate(&signed(Signed::Assertion)).unwrap();
    for cipher in [Cipher::Aes256Cbc, Cipher::Aes256Gcm] {
        for part in [Signed::Assertion, Signed::Response, Signed::Both] {
            let xml = encrypt(&unsigned(), part, cipher);
            assert!(!xml.contains(ADDRESS) && saml::peek(&xml).unwrap().encrypted);
            assert_eq!(validate(&xml).unwrap(), plain);
        }
    }
    for cipher in ["http://www.w3.org/2001/04/xmlenc#aes128-cbc", "http://www.w3.org/2009/xmlenc11#aes128-gcm"] {
        let oaep = "http://www.w3.org/2009/xmlenc11#rsa-oaep";
        let xml =
            saml_rs::crypto::encrypt_assertion(&signed(Signed::Assertion), &SP.certificate_pem, cipher, oaep, "saml");
        assert_eq!(validate(&xml.unwrap()).unwrap(), plain);
    }
}

#[test]
fn the_key_may_stand_beside_the_data_and_name_its_digest() {
    let xml = encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Cbc);
    let key = element(&xml, "xenc:EncryptedKey");
    let digest =
        r#"mgf1p"><ds:DigestMethod Algorithm="http://www.w3.org/2000/09/xmldsig#sha1"/></xenc:EncryptionMethod>"#;
    let moved = edit(&edit(key, r#"mgf1p"/>"#, digest), "<xenc:EncryptedKey", r#"<xenc:EncryptedKey Id="_key""#);
    let xml =
        edit(&xml, key, r##"<ds:RetrievalMethod Type="http://www.w3.org/2001/04/xmlenc#EncryptedKey" URI="#_key"/>"##);
    let xml = edit(&xml, "</xenc:EncryptedData>", &format!("</xenc:EncryptedData>{moved}"));
    let namespaces = r#"xmlns:xenc="http://www.w3.org/2001/04/xmlenc#" xmlns:ds="http://www.w3.org/2000/09/xmldsig#""#;
    validate(&edit(&xml, "<samlp:Response ", &format!("<samlp:Response {namespaces} "))).unwrap();
}

#[test]
fn the_plaintext_may_use_the_responses_prefixes() {
    let xml =
        edit(&unsigned(), r#"<saml:Assertion xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion""#, "<saml:Assertion");
    validate(&encrypt(&xml, Signed::Assertion, Cipher::Aes256Cbc)).unwrap();
}

#[test]
fn encryption_is_no_signature() {
    let forged = idp::seal(&unsigned(), Signed::Assertion, None, &OTHER).unwrap();
    let commented = edit(&signed(Signed::Assertion), ADDRESS, "ada@acme<!---->.example");
    for xml in [unsigned(), forged, commented] {
        refused(&encrypt(&xml, Signed::Nothing, Cipher::Aes256Gcm), SignatureInvalid);
        refused(&encrypt(&xml, Signed::Nothing, Cipher::Aes256Cbc), DecryptionFailed);
    }
    let swapped = encrypt(&edit(&unsigned(), ADDRESS, "eve@acme.example"), Signed::Nothing, Cipher::Aes256Gcm);
    let xml = encrypt(&unsigned(), Signed::Response, Cipher::Aes256Gcm);
    refused(
        &edit(&xml, element(&xml, "xenc:EncryptedData"), element(&swapped, "xenc:EncryptedData")),
        SignatureInvalid,
    );
}

#[test]
fn an_encrypted_answer_never_passes_as_unsolicited() {
    let xml = edit(&encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Gcm), r#" InResponseTo="_request1""#, "");
    let unsolicited = Expectations { request: Request::Unsolicited, ..expectations() };
    assert_eq!(saml::validate_response(&xml, &unsolicited, NOW).unwrap_err().code, RequestMismatch);
}

#[test]
fn a_missing_or_wrong_key_and_weak_algorithms_are_refused() {
    let xml = encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Cbc);
    for decryption_key in [None, Some(&*OTHER)] {
        let failure =
            saml::validate_response(&xml, &Expectations { decryption_key, ..expectations() }, NOW).unwrap_err();
        assert_eq!(failure.code, DecryptionFailed);
    }
    for (from, to) in [("rsa-oaep-mgf1p", "rsa-1_5"), ("aes256-cbc", "tripledes-cbc")] {
        assert_says(&refused(&edit(&xml, from, to), DecryptionFailed).found.unwrap(), to);
    }
}

#[test]
fn every_change_to_cbc_ciphertext_gets_the_same_answer() {
    let xml = encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Cbc);
    let encoded = xml.rsplit_once("<xenc:CipherValue>").unwrap().1.split_once('<').unwrap().0;
    let bytes = STANDARD.decode(encoded.replace(char::is_whitespace, "")).unwrap();
    // The first block steers the XML, and the last two the padding.
    let answers: HashSet<_> = (0..16)
        .chain(bytes.len() - 32..bytes.len())
        .map(|position| {
            let mut changed = bytes.clone();
            changed[position] ^= 0x21;
            format!("{:?}", refused(&edit(&xml, encoded, &STANDARD.encode(changed)), DecryptionFailed))
        })
        .collect();
    assert_eq!(answers.len(), 1);
}

#[test]
fn a_response_may_be_signed_before_its_assertion_is_encrypted() {
    for part in [Signed::Response, Signed::Both] {
        let check = |xml: &str| validate(&encrypt(xml, Signed::Nothing, Cipher::Aes256Cbc));
        let xml = signed(part);
        assert_eq!(check(&xml).unwrap(), validate(&xml).unwrap());
        let failure = check(&edit(&xml, ADDRESS, "eve@acme.example")).unwrap_err();
        assert_eq!(failure.code, SignatureInvalid);
        for (from, to) in [
            (ADDRESS, "ada@acme<!---->.example"),
            ("<saml:Subject>", "<saml:Subject unknown:a=''>"),
            (ACS, "urn:other"),
        ] {
            assert_eq!(check(&edit(&xml, from, to)).unwrap_err(), failure);
        }
    }
}

const MGF1P: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
const OAEP: &str = "http://www.w3.org/2009/xmlenc11#rsa-oaep";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

/// A response whose key travels under `method`, and is really wrapped with `padding`.
fn with_key_transport(method: &str, padding: &'static rsa::OaepAlgorithm) -> String {
    let xml = encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Gcm);
    let wrapped = xml.split_once("<xenc:CipherValue>").unwrap().1.split_once('<').unwrap().0;
    let private = rsa::PrivateDecryptingKey::from_pkcs8(&STANDARD.decode(bare(&SP.private_key_pem)).unwrap()).unwrap();
    let public = rsa::OaepPublicEncryptingKey::new(private.public_key()).unwrap();
    let (mut key, mut rewrapped) = ([0; 256], [0; 256]);
    let bytes = STANDARD.decode(wrapped.replace(char::is_whitespace, "")).unwrap();
    let private = rsa::OaepPrivateDecryptingKey::new(private).unwrap();
    let key = private.decrypt(&rsa::OAEP_SHA1_MGF1SHA1, &bytes, &mut key, None).unwrap();
    let rewrapped = STANDARD.encode(public.encrypt(padding, key, &mut rewrapped, None).unwrap());
    edit(&edit(&xml, wrapped, &rewrapped), &format!(r#"<xenc:EncryptionMethod Algorithm="{MGF1P}"/>"#), method)
}

fn key_transport(algorithm: &str, digest: Option<&str>, mask: Option<&str>) -> String {
    let digest = digest.map(|digest| format!(r#"<ds:DigestMethod Algorithm="{digest}"/>"#)).unwrap_or_default();
    let xmlenc11 = "http://www.w3.org/2009/xmlenc11#";
    let mask =
        mask.map(|hash| format!(r#"<MGF xmlns="{xmlenc11}" Algorithm="{xmlenc11}mgf1{hash}"/>"#)).unwrap_or_default();
    format!(r#"<xenc:EncryptionMethod Algorithm="{algorithm}">{digest}{mask}</xenc:EncryptionMethod>"#)
}

#[test]
fn oaep_works_with_any_one_hash_for_digest_and_mask() {
    for (digest, mask, padding) in [
        (SHA256, "sha256", &rsa::OAEP_SHA256_MGF1SHA256),
        ("http://www.w3.org/2001/04/xmldsig-more#sha384", "sha384", &rsa::OAEP_SHA384_MGF1SHA384),
        ("http://www.w3.org/2001/04/xmlenc#sha384", "sha384", &rsa::OAEP_SHA384_MGF1SHA384),
        ("http://www.w3.org/2001/04/xmlenc#sha512", "sha512", &rsa::OAEP_SHA512_MGF1SHA512),
    ] {
        validate(&with_key_transport(&key_transport(OAEP, Some(digest), Some(mask)), padding)).unwrap();
    }
}

#[test]
fn each_refused_algorithm_gets_its_own_cure() {
    let transported =
        |algorithm, digest, mask| with_key_transport(&key_transport(algorithm, digest, mask), &rsa::OAEP_SHA1_MGF1SHA1);
    let cbc = encrypt(&unsigned(), Signed::Assertion, Cipher::Aes256Cbc);
    for (xml, found, cure) in [
        (edit(&cbc, "aes256-cbc", "tripledes-cbc"), "tripledes-cbc", "AES-GCM or AES-CBC (not 3DES)"),
        (edit(&cbc, "rsa-oaep-mgf1p", "rsa-1_5"), "rsa-1_5", "RSA-OAEP (not RSA 1.5)"),
        (transported(MGF1P, Some(SHA256), None), "#sha256 with", "same hash"),
        (transported(OAEP, Some(SHA256), Some("sha1")), "#mgf1sha1", "same hash"),
        (transported(OAEP, None, Some("sha256")), "#sha1 with", "same hash"),
        (transported(OAEP, Some("http://www.w3.org/2001/04/xmldsig-more#sha224"), Some("sha224")), "sha224", "SHA-256"),
    ] {
        let failure = refused(&xml, DecryptionFailed);
        assert_says(&failure.found.unwrap(), found);
        assert_says(&failure.message, cure);
        assert!(!failure.message.contains("certificate"), "{}", failure.message);
    }
}

#[test]
fn whatever_our_metadata_advertises_works() {
    let metadata = saml::sp_metadata(&sp(), &SP.certificate_pem, false);
    let root = saml_rs::xml::dom::parse(&metadata).unwrap().root;
    let methods = &root.children[0].children[1].children[1..];
    let (ciphers, transports): (Vec<_>, Vec<_>) = methods.iter().partition(|method| method.children.is_empty());
    assert_eq!((ciphers.len(), transports.len()), (6, 2));
    for cipher in ciphers.iter().map(|method| method.attr("Algorithm").unwrap()) {
        let xml =
            saml_rs::crypto::encrypt_assertion(&signed(Signed::Assertion), &SP.certificate_pem, cipher, MGF1P, "saml");
        validate(&xml.unwrap()).unwrap();
    }
    for (method, padding) in transports.iter().zip([&rsa::OAEP_SHA1_MGF1SHA1, &rsa::OAEP_SHA256_MGF1SHA256]) {
        validate(&with_key_transport(&metadata[method.start..method.end].replace("md:", "xenc:"), padding)).unwrap();
    }
}
