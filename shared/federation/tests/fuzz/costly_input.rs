//! Input that is made to be costly, which chance would seldom find.

use std::collections::BTreeMap;

use homerealm_federation::Profile;
use homerealm_federation::saml::idp::{Cipher, Signed};
use homerealm_federation::saml::{self, Certificate, Expectations};
use serde_json::{Value, json};

use crate::meter::{Meter, assert_in_step};
use crate::support::*;

fn cost(meter: &Meter, xml: &str, certificates: &[Certificate]) -> (bool, usize) {
    let expected = Expectations { certificates, ..expectations() };
    meter.measure(|| saml::validate_response(xml, &expected, NOW).is_ok())
}

fn encrypted(xml: &str) -> String {
    with_encrypted(xml, "saml:Assertion", "EncryptedAssertion", Cipher::Aes256Cbc)
}

#[test]
fn ten_certificates_cost_what_one_does() {
    let meter = Meter::take();
    let certificates = ten_certificates();
    let [assertion, response] = [Signed::Assertion, Signed::Response].map(|part| sign(&with_groups(500), part));
    let tampered = |xml: &str| edit(xml, ADDRESS, "eve@acme.example");
    for (xml, is_good) in [
        (without_key_info(&assertion), true),
        (without_key_info(&tampered(&assertion)), false),
        (without_key_info(&edit(&assertion, "<ds:DigestValue>", "<ds:DigestValue>AAAA")), false),
        (encrypted(&without_key_info(&assertion)), true),
        (encrypted(&without_key_info(&response)), true),
        (encrypted(&without_key_info(&tampered(&response))), false),
        (tampered(&assertion), false),
        (assertion, true),
    ] {
        let (one, ten) = (cost(&meter, &xml, &certificates[9..]), cost(&meter, &xml, &certificates));
        assert_eq!((one.0, ten.0), (is_good, is_good));
        assert!(ten.1 < one.1 + one.1 / 4, "{} bytes for one certificate, and {} for ten", one.1, ten.1);
    }
}

/// Each signature's `SignedInfo` is genuine, as that of a captured response is, so the library does get to work.
#[test]
fn no_mix_of_namespaces_and_elements_costs_more_than_its_size_allows() {
    let meter = Meter::take();
    let certificates = ten_certificates();
    let many: String = (0..64).map(|n| format!("p{n} ")).collect();
    let (assertion, response) =
        (without_key_info(&signed(Signed::Assertion)), without_key_info(&signed(Signed::Response)));
    let inclusive = |xml: &str| signed_again(&xml.replace(EXCLUSIVE, INCLUSIVE));
    for (xml, encrypts) in [
        (inclusive(&assertion), false),
        (inclusive(&assertion), true),
        (inclusive(&response), true),
        (signed_again(&listing_prefixes(&assertion, &many)), false),
    ] {
        for (count, length, elements) in [(55, 240, 19_000), (55, 240, 60), (55, 1, 150), (10, 240, 400), (0, 0, 3000)]
        {
            let xml = crowded(&xml, count, length, elements);
            let xml = if encrypts { encrypted(&xml) } else { xml };
            assert_in_step(cost(&meter, &xml, &certificates).1, xml.len());
        }
    }
}

#[test]
fn the_parser_copies_no_long_namespace_to_every_element() {
    let meter = Meter::take();
    let filler = format!(r#"<a xmlns="&amp;{}">{}</a>"#, "u".repeat(16_000), "<a/>".repeat(19_000));
    let xml = edit(&unsigned(), "<samlp:Status>", &format!("{filler}<samlp:Status>"));
    assert_in_step(meter.measure(|| saml::peek(&xml)).1, xml.len());
    assert_in_step(meter.measure(|| saml::parse_metadata(xml.as_bytes())).1, xml.len());
}

#[test]
fn a_long_name_over_many_claims_costs_what_a_short_one_does() {
    let meter = Meter::take();
    for member in [json!(1), json!({"a": 1})] {
        let members: Value = (0..57_000).map(|n| (format!("{n:x}"), member.clone())).collect();
        let [short, long] = [1, 500].map(|length| {
            let claims = json!({"k".repeat(length): members, "sub": "1"});
            meter.measure(|| Profile::from_claims(claims.as_object().unwrap(), &BTreeMap::new(), &[]).unwrap()).1
        });
        assert!(long < short + 1024 * 1024, "{short} bytes under a short name, and {long} under a long one");
    }
}
