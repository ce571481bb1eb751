//! Only what a trusted key signed is read.

use homerealm_federation::FailureCode::*;
use homerealm_federation::saml::idp::{self, Signed};
use homerealm_federation::saml::{self, Expectations, KeyPair};

use crate::support::*;

const EVE: &str = "eve@acme.example";
const PARTS: [Signed; 3] = [Signed::Assertion, Signed::Response, Signed::Both];

#[test]
fn unsigned_is_refused() {
    assert_says(&refused(&unsigned(), SignatureInvalid).message, "is signed");
}

#[test]
fn a_change_after_signing_is_refused() {
    for part in PARTS {
        refused(&edit(&signed(part), ADDRESS, EVE), SignatureInvalid);
    }
    for part in [Signed::Response, Signed::Both] {
        refused(&edit(&signed(part), "2026-01-01T00:00:00Z", "2026-01-01T00:00:01Z"), SignatureInvalid);
    }
}

#[test]
fn no_single_changed_byte_changes_what_is_accepted() {
    let xml = signed(Signed::Assertion);
    let original = validate(&xml).unwrap();
    for position in (0..xml.len()).step_by(7) {
        let mut changed = xml.clone().into_bytes();
        changed[position] ^= 1;
        if let Ok(assertion) = validate(&String::from_utf8(changed).unwrap()) {
            assert_eq!(assertion, original, "byte {position}");
        }
    }
}

#[test]
fn a_key_that_the_message_carries_is_never_used() {
    for part in PARTS {
        let xml = idp::seal(&unsigned(), part, None, &OTHER).unwrap();
        let failure = refused(&xml, SignatureInvalid);
        assert_eq!(failure.found, Some(certificate(&OTHER).fingerprint));
        assert_eq!(failure.expected, Some(certificate(&IDP).fingerprint));
        refused(&edit(&xml, element(&xml, "ds:KeyInfo"), ""), SignatureInvalid);
        refused(&xml.replace(&bare(&OTHER.certificate_pem), &bare(&IDP.certificate_pem)), SignatureInvalid);
    }
    refused(&idp::seal(&signed(Signed::Assertion), Signed::Response, None, &OTHER).unwrap(), SignatureInvalid);
}

#[test]
fn any_configured_certificate_works_even_an_expired_one() {
    let certificates = [certificate(&IDP), certificate(&OTHER)];
    assert!(certificates[1].not_after < NOW);
    let both = Expectations { certificates: &certificates, ..expectations() };
    for key in [&IDP, &OTHER] {
        let xml = idp::seal(&unsigned(), Signed::Assertion, None, key).unwrap();
        saml::validate_response(&xml, &both, NOW).unwrap();
        saml::validate_response(&edit(&xml, element(&xml, "ds:KeyInfo"), ""), &both, NOW).unwrap();
    }
    let none = Expectations { certificates: &[], ..expectations() };
    assert_eq!(saml::validate_response(&signed(Signed::Both), &none, NOW).unwrap_err().code, SignatureInvalid);
}

#[test]
fn a_certificate_reissued_for_a_trusted_key_works() {
    validate(&idp::seal(&unsigned(), Signed::Both, None, &reissue(&IDP, "renewed", None)).unwrap()).unwrap();
}

#[test]
fn a_wrapped_assertion_is_refused() {
    let xml = signed(Signed::Assertion);
    let real = element(&xml, "saml:Assertion");
    let signature = element(real, "ds:Signature");
    let without_signature = edit(real, signature, "");
    for id in ["_a1", "_forged"] {
        let forged = edit(&edit(&without_signature, ADDRESS, EVE), "_a1", id);
        let holding = |inner: &str| edit(&forged, "<saml:Subject>", &format!("{inner}<saml:Subject>"));
        let object = format!("<ds:Object>{without_signature}</ds:Object></ds:Signature>");
        for replacement in [
            format!("{forged}{real}"),
            format!("{real}{forged}"),
            format!("<samlp:Extensions>{real}</samlp:Extensions>{forged}"),
            format!("{signature}{forged}"),
            format!("{real}<saml:EncryptedAssertion/>"),
            holding(real),
            holding(&format!("<saml:Advice>{real}</saml:Advice>")),
            holding(signature),
            holding(&edit(signature, "</ds:Signature>", &object)),
            edit(real, "</ds:Signature>", &format!("<ds:Object>{forged}</ds:Object></ds:Signature>")),
        ] {
            refused(&edit(&xml, real, &replacement), SignatureInvalid);
        }
    }
    for replacement in [
        format!("<samlp:Extensions>{real}</samlp:Extensions>"),
        format!(r#"<samlp:Extensions ID="_a1"/>{real}"#),
        format!(r#"<samlp:Extensions xmlns:x="urn:x" x:ID="_b"/>{real}"#),
        format!("{signature}{without_signature}"),
        edit(real, signature, &signature.repeat(2)),
    ] {
        refused(&edit(&xml, real, &replacement), SignatureInvalid);
    }
}

#[test]
fn a_wrapped_response_is_refused() {
    let forged = edit(&edit(&unsigned(), ADDRESS, EVE), "_response_a1", "_forged");
    let whole = unsigned();
    // A signed response with no assertion, such as a refusal, leaves the forged one as the only one.
    for real in [signed(Signed::Response), sign(&edit(&whole, element(&whole, "saml:Assertion"), ""), Signed::Response)]
    {
        let signature = element(&real, "ds:Signature");
        let body = edit(&real, signature, "");
        for inserted in [
            real.clone(),
            format!("{signature}{body}"),
            edit(signature, "</ds:Signature>", &format!("<ds:Object>{body}</ds:Object></ds:Signature>")),
        ] {
            refused(&edit(&forged, "<samlp:Status>", &format!("{inserted}<samlp:Status>")), SignatureInvalid);
        }
    }
}

#[test]
fn two_signed_assertions_are_refused() {
    let xml = unsigned();
    let first = element(&xml, "saml:Assertion");
    let two = edit(&xml, first, &format!("{first}{}", edit(first, "_a1", "_a2")));
    refused(&sign(&two, Signed::Response), SignatureInvalid);
}

#[test]
fn what_hides_inside_the_signature_is_not_read() {
    let xml = signed(Signed::Assertion);
    let hidden = format!(
        r#"<ds:Object><saml:Subject><saml:NameID>{EVE}</saml:NameID></saml:Subject><saml:AttributeStatement><saml:Attribute Name="email"><saml:AttributeValue>{EVE}</saml:AttributeValue></saml:Attribute></saml:AttributeStatement></ds:Object></ds:Signature>"#
    );
    assert_eq!(validate(&edit(&xml, "</ds:Signature>", &hidden)), validate(&xml));
}

#[test]
fn a_comment_inside_a_value_is_refused() {
    let long = "ada@acme.example.evil.test";
    for part in PARTS {
        let xml = response(|options| {
            options.signed = part;
            options.name_id = long.into();
            options.attributes = vec![("email".into(), vec!["bob@acme.example.evil.test".into()])];
        });
        for (from, to) in [
            (long, "ada@acme.example<!---->.evil.test"),
            (long, "ada@acme.example<?x?>.evil.test"),
            ("bob@acme.example", "bob@acme.example<!-- -->"),
            ("<ds:DigestValue>", "<ds:DigestValue><!--AAAA-->"),
        ] {
            assert_says(&refused(&edit(&xml, from, to), SignatureInvalid).message, "comment");
        }
        let split = edit(&xml, long, "ada@acme.example<![CDATA[.evil]]>&#46;test");
        assert_eq!(validate(&split).unwrap().name_id.as_deref(), Some(long));
        validate(&edit(&xml, "<saml:Subject>", "<!-- between elements --><saml:Subject>")).unwrap();
    }
}

#[test]
fn sha1_is_refused_by_name() {
    for (from, to) in [
        ("2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1"),
        ("2001/04/xmlenc#sha256", "2000/09/xmldsig#sha1"),
    ] {
        let xml = edit(&signed(Signed::Assertion), from, to);
        assert_says(&refused(&xml, Sha1NotAllowed).message, "allow_sha1");
        let allowed = Expectations { allow_sha1: true, ..expectations() };
        assert_eq!(saml::validate_response(&xml, &allowed, NOW).unwrap_err().code, SignatureInvalid);
    }
}

#[test]
fn unusual_algorithms_and_references_are_refused_before_verifying() {
    let xml = signed(Signed::Assertion);
    for (from, to, words) in [
        ("#rsa-sha256", "#hmac-sha256", "not accepted"),
        ("2000/09/xmldsig#enveloped-signature", "TR/1999/REC-xslt-19991116", "not accepted"),
        (r##"URI="#_a1""##, r#"URI="elsewhere.xml""#, "its own element"),
        (r##"URI="#_a1""##, r#"URI="""#, "its own element"),
        ("<ds:SignatureValue>", "<ds:SignedInfo/><ds:SignatureValue>", "exactly one SignedInfo"),
    ] {
        assert_says(&refused(&edit(&xml, from, to), SignatureInvalid).message, words);
    }
}

#[test]
fn prefixes_and_layout_do_not_matter() {
    let renamed = |to: &str, declaration: &str| {
        unsigned()
            .replace("xmlns:saml=", declaration)
            .replace("<saml:", &format!("<{to}"))
            .replace("</saml:", &format!("</{to}"))
    };
    let indented = unsigned().replace("><", ">\n  <").replace(ADDRESS, &format!("\n {ADDRESS}\n"));
    for xml in [renamed("ns7:", "xmlns:ns7="), renamed("", "xmlns="), indented] {
        for part in PARTS {
            let xml = sign(&xml, part).replace('\n', "\r\n");
            assert_eq!(validate(&xml).unwrap().name_id.as_deref(), Some(ADDRESS));
        }
    }
}

#[test]
fn base64_in_a_signature_may_be_wrapped() {
    let mut xml = signed(Signed::Assertion);
    for tag in ["<ds:SignatureValue>", "<ds:X509Certificate>"] {
        xml.insert_str(xml.find(tag).unwrap() + tag.len() + 64, "&#13;\n");
    }
    validate(&xml).unwrap();
}

#[test]
fn a_prefix_list_is_honoured() {
    // Signing fills in the first signature of the document, so this template is what gets signed.
    let good = signed(Signed::Assertion);
    let emptied = ["ds:DigestValue", "ds:SignatureValue"]
        .iter()
        .fold(good.clone(), |xml, name| edit(&xml, element(&good, name), &format!("<{name}></{name}>")));
    let list = r#"<ec:InclusiveNamespaces xmlns:ec="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="xs"/>"#;
    let template = edit(&emptied, "/></ds:Transforms>", &format!(">{list}</ds:Transform></ds:Transforms>"));
    let template = edit(&template, "<samlp:Response ", r#"<samlp:Response xmlns:xs="urn:schema" "#);
    let last = saml_rs::entity::SignatureConfig {
        prefix: "spare".into(),
        reference: Some("/*[local-name(.)='Response']".into()),
        action: saml_rs::entity::SignatureAction::Append,
    };
    let key = saml_rs::crypto::keys::load_private_key(&IDP.private_key_pem, None).unwrap();
    let rsa = saml_rs::constants::signature_algorithm::RSA_SHA256;
    let xml =
        saml_rs::crypto::construct_saml_signature(&template, true, &key, &IDP.certificate_pem, rsa, &[], Some(&last))
            .unwrap();
    let xml = edit(&xml, element(&xml, "spare:Signature"), "");
    validate(&xml).unwrap();
    refused(&edit(&xml, "urn:schema", "urn:changed"), SignatureInvalid);
}

#[test]
fn the_carried_certificate_need_not_be_the_signers_but_must_be_trusted() {
    let xml = signed(Signed::Assertion).replace(&bare(&IDP.certificate_pem), &bare(&OTHER.certificate_pem));
    refused(&xml, SignatureInvalid);
    let certificates = [certificate(&OTHER), certificate(&IDP)];
    saml::validate_response(&xml, &Expectations { certificates: &certificates, ..expectations() }, NOW).unwrap();
}

#[test]
fn the_signer_is_found_among_keys_of_other_kinds() {
    let private = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let p256 =
        reissue(&KeyPair { private_key_pem: private.serialize_pem(), certificate_pem: String::new() }, "p256", None);
    let certificates = [certificate(&OTHER), certificate(&p256), certificate(&IDP)];
    let expected = Expectations { certificates: &certificates, ..expectations() };
    for (key, method) in [
        (&*IDP, "2001/04/xmldsig-more#rsa-sha512"),
        (&*IDP, "2007/05/xmldsig-more#sha256-rsa-MGF1"),
        (&p256, "2001/04/xmldsig-more#ecdsa-sha256"),
    ] {
        let template = edit(&without_key_info(&signed(Signed::Assertion)), "2001/04/xmldsig-more#rsa-sha256", method);
        saml::validate_response(&signed_again_by(key, &template), &expected, NOW).unwrap();
    }
}
