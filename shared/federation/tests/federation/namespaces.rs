//! What would cost far more than its size is refused, and what is merely large is not.

use homerealm_federation::FailureCode::*;
use homerealm_federation::saml::idp::{self, Cipher, Signed};
use homerealm_federation::saml::{self, Binding, Expectations};

use crate::support::*;

#[test]
fn a_large_honest_response_passes_under_ten_certificates_without_key_info() {
    let certificates = ten_certificates();
    let expected = Expectations { certificates: &certificates, ..expectations() };
    let exclusive = without_key_info(&sign(&with_groups(2000), Signed::Assertion));
    for xml in [
        signed_again(&exclusive.replace(EXCLUSIVE, INCLUSIVE)),
        signed_again(&listing_prefixes(&exclusive, "#default samlp saml ds xs xsi")),
        idp::seal(&exclusive, Signed::Nothing, Some(&to_us(Cipher::Aes256Cbc)), &IDP).unwrap(),
        exclusive,
    ] {
        assert_eq!(saml::validate_response(&xml, &expected, NOW).unwrap().attributes[0].values.len(), 2000);
    }
}

#[test]
fn many_namespaces_are_fine_where_they_are_not_repeated_much() {
    let xml = signed(Signed::Assertion);
    validate(&signed_again(&crowded(&xml, 55, 240, 2000))).unwrap();
    validate(&signed_again(&crowded(&xml.replace(EXCLUSIVE, INCLUSIVE), 55, 240, 0))).unwrap();
    let short_values = response(|options| options.attributes = vec![("groups".into(), vec!["g".into(); 2000])]);
    validate(&signed_again(&crowded(&short_values.replace(EXCLUSIVE, INCLUSIVE), 12, 45, 0))).unwrap();
}

#[test]
fn every_canonical_form_is_honoured() {
    let version_1_1 = "http://www.w3.org/2006/12/xml-c14n11";
    let xml = edit(&signed(Signed::Assertion), "<samlp:Response", r#"<samlp:Response xml:lang="en" xmlns:xs="urn:xs""#);
    let xml = edit(&xml, "<ds:SignedInfo>", "<ds:SignedInfo>\n<!-- unsigned -->");
    let method = format!(r#"<ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}""#);
    let list = format!(r#"><InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="xs"/></ds:CanonicalizationMethod>"#);
    validate(&signed_again(&edit(&xml, &format!("{method}/>"), &format!("{method}{list}")))).unwrap();
    for form in [INCLUSIVE, &format!("{INCLUSIVE}#WithComments"), version_1_1, &format!("{EXCLUSIVE}WithComments")] {
        validate(&signed_again(&xml.replace(EXCLUSIVE, form))).unwrap();
    }
}

#[test]
fn a_signature_that_repeats_namespaces_over_many_elements_is_refused() {
    let many: String = (0..64).map(|n| format!("p{n} ")).collect();
    for part in [Signed::Assertion, Signed::Response] {
        let xml = without_key_info(&signed(part));
        let inclusive = xml.replace(EXCLUSIVE, INCLUSIVE);
        for costly in [
            crowded(&inclusive, 55, 240, 19_000),
            crowded(&inclusive, 55, 1, 19_000),
            crowded(&xml.replace(EXCLUSIVE, "http://www.w3.org/2006/12/xml-c14n11"), 55, 240, 19_000),
            crowded(&edit(&xml, &format!(r#"<ds:Transform Algorithm="{EXCLUSIVE}"/>"#), ""), 55, 240, 19_000),
            crowded(&listing_prefixes(&xml, &many), 0, 0, 19_000),
            crowded(&listing_prefixes(&xml, &"p".repeat(16_000)), 0, 0, 19_000),
        ] {
            assert_says(&refused(&costly, ResponseTooLarge).message, "exclusive canonicalization");
        }
    }
    let costly = crowded(&signed(Signed::Assertion).replace(EXCLUSIVE, INCLUSIVE), 55, 240, 19_000);
    refused(&with_encrypted(&costly, "saml:Assertion", "EncryptedAssertion", Cipher::Aes256Gcm), ResponseTooLarge);
}

#[test]
fn signed_info_is_small() {
    let xml = signed(Signed::Assertion);
    let holding = |filler: String| signed_again(&edit(&xml, "</ds:SignedInfo>", &format!("{filler}</ds:SignedInfo>")));
    validate(&holding("<a/>".repeat(20) + &" ".repeat(20_000))).unwrap();
    assert_says(&refused(&holding("<a/>".repeat(40)), SignatureInvalid).message, "SignedInfo");
    refused(&holding(" ".repeat(40_000)), SignatureInvalid);
    let second = r#"PrefixList="a"/><InclusiveNamespaces PrefixList="b"/>"#;
    let two_lists = edit(&listing_prefixes(&xml, "a"), r#"PrefixList="a"/>"#, second);
    assert_says(&refused(&two_lists, SignatureInvalid).message, "prefixes");
}

#[test]
fn long_or_piled_up_declarations_are_refused_before_any_document_is_parsed() {
    let declarations: String = (0..50).map(|n| format!(r#" xmlns:p{n}="urn:p""#)).collect();
    let metadata = idp::metadata(ISSUER, "https://idp.acme.example/sso", &IDP, &[Binding::Redirect], false);
    for filler in [
        format!(r#"<a xmlns="&amp;{}"/>"#, "u".repeat(300)),
        format!(r#"<a xmlns:{}="urn:p"></a>"#, "p".repeat(300)),
        format!("<a{declarations}>").repeat(3) + &"</a>".repeat(3),
    ] {
        let response = edit(&unsigned(), "<samlp:Status>", &format!("{filler}<samlp:Status>"));
        assert_eq!(saml::peek(&response).unwrap_err().code, ResponseTooLarge);
        let metadata = edit(&metadata, "<md:IDPSSO", &format!("{filler}<md:IDPSSO"));
        assert_says(&saml::parse_metadata(metadata.as_bytes()).unwrap_err().0, "namespaces");
    }
    let side_by_side = format!("<a{declarations}></a>").repeat(10);
    saml::parse_metadata(edit(&metadata, "<md:IDPSSO", &format!("{side_by_side}<md:IDPSSO")).as_bytes()).unwrap();
}
