//! Which of several certificates may sign.

use homerealm_federation::saml::{KeyPair, signing_certificates};

use crate::support::*;

#[track_caller]
fn assert_trusts(given: &[&KeyPair], expected: &[&KeyPair]) {
    let certificates = |keys: &[&KeyPair]| Vec::from_iter(keys.iter().map(|key| certificate(key)));
    assert_eq!(signing_certificates(certificates(given)).unwrap(), certificates(expected));
}

#[test]
fn a_rollover_keeps_both_even_under_one_name_or_with_one_key() {
    for next in [reissue(&OTHER, "idp", None), reissue(&IDP, "idp", None)] {
        assert_trusts(&[&IDP, &next], &[&IDP, &next]);
    }
}

#[test]
fn the_signature_and_not_the_name_shows_an_authority() {
    let under_its_issuers_name = reissue(&IDP, "other", Some((&OTHER, "other")));
    assert_trusts(&[&OTHER, &under_its_issuers_name], &[&under_its_issuers_name]);
    let from_a_namesake = reissue(&IDP, "leaf", Some((&SP, "other")));
    assert_trusts(&[&OTHER, &from_a_namesake], &[&OTHER, &from_a_namesake]);
}

#[test]
fn an_authority_with_an_elliptic_curve_key_is_dropped_too() {
    for algorithm in [&rcgen::PKCS_ECDSA_P256_SHA256, &rcgen::PKCS_ECDSA_P384_SHA384, &rcgen::PKCS_ED25519] {
        let private_key_pem = rcgen::KeyPair::generate_for(algorithm).unwrap().serialize_pem();
        let authority = reissue(&KeyPair { private_key_pem, certificate_pem: String::new() }, "authority", None);
        let leaf = reissue(&IDP, "leaf", Some((&authority, "authority")));
        assert_trusts(&[&leaf, &authority], &[&leaf]);
    }
}

#[test]
fn authorities_that_issued_each_other_leave_nothing_to_trust() {
    let pair = [reissue(&IDP, "a", Some((&OTHER, "b"))), reissue(&OTHER, "b", Some((&IDP, "a")))];
    assert_says(&signing_certificates(pair.iter().map(certificate)).unwrap_err().0, "authorities");
}
