//! From attributes and claims to a person.

use std::collections::BTreeMap;

use homerealm_federation::FailureCode::*;
use homerealm_federation::saml::{Assertion, Attribute};
use homerealm_federation::{Failure, Profile};
use serde_json::{Value, json};

use crate::support::*;

const CLAIMS: &str = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims";
const GUEST: &str = "user_acme.example#EXT#@tenant.onmicrosoft.com";

fn assertion(name_id: &str, attributes: &[(&str, &str)]) -> Assertion {
    let attribute = |(name, values): &(&str, &str)| Attribute {
        name: (*name).into(),
        friendly_name: None,
        values: values.split_terminator('|').map(Into::into).collect(),
    };
    Assertion {
        id: "_a1".into(),
        issuer: ISSUER.into(),
        name_id: Some(name_id.into()),
        name_id_format: None,
        attributes: attributes.iter().map(attribute).collect(),
        expires_at: NOW,
        in_response_to: None,
    }
}

fn mapping(pairs: &[(&str, &str)]) -> BTreeMap<String, String> {
    pairs.iter().map(|(ours, theirs)| ((*ours).into(), (*theirs).into())).collect()
}

fn saml(assertion: &Assertion, pairs: &[(&str, &str)]) -> Result<Profile, Failure> {
    Profile::from_assertion(assertion, &mapping(pairs), &[])
}

fn oidc(claims: &Value, pairs: &[(&str, &str)]) -> Profile {
    Profile::from_claims(claims.as_object().unwrap(), &mapping(pairs), &[]).unwrap()
}

fn names(profile: &Profile) -> (Option<&str>, Option<&str>) {
    (profile.first_name.as_deref(), profile.last_name.as_deref())
}

#[test]
fn the_usual_names_need_no_mapping() {
    for [email, first, last] in [
        ["email", "firstName", "lastName"].map(String::from),
        ["EMAIL", "First_Name", "LAST_NAME"].map(String::from),
        ["User.email", "User.FirstName", "User.LastName"].map(String::from),
        ["urn:oid:0.9.2342.19200300.100.1.3", "urn:oid:2.5.4.42", "urn:oid:2.5.4.4"].map(String::from),
        ["emailaddress", "givenname", "surname"].map(|name| format!("{CLAIMS}/{name}")),
    ] {
        let profile =
            saml(&assertion(GUEST, &[(&email, "user+tag@acme.example"), (&first, "Ada"), (&last, "King")]), &[])
                .unwrap();
        assert_eq!(profile.require_email(), Ok("user+tag@acme.example"));
        assert_eq!(names(&profile), (Some("Ada"), Some("King")));
        assert_eq!(profile.subject.as_deref(), Some(GUEST));
    }
}

#[test]
fn a_friendly_name_is_usable() {
    let mut assertion = assertion("id", &[("urn:x:1", ADDRESS), ("urn:x:2", "a|b")]);
    assertion.attributes[0].friendly_name = Some("mail".into());
    assertion.attributes[1].friendly_name = Some("memberOf".into());
    let profile = saml(&assertion, &[("groups", "memberof")]).unwrap();
    assert_eq!(profile.require_email(), Ok(ADDRESS));
    assert_eq!(profile.address_attributes, ["urn:x:1"]);
    assert_eq!(profile.mapped["groups"], ["a", "b"]);
    assert_eq!(profile.attributes["urn:x:2"], ["a", "b"]);
}

#[test]
fn the_name_id_is_the_address_only_when_it_looks_like_one() {
    assert_eq!(saml(&assertion(ADDRESS, &[]), &[]).unwrap().require_email(), Ok(ADDRESS));
    for name_id in [GUEST, "00u1", "ACME\\ada", "ada@acme", "a@evil.test@acme.example", "Ada <ada@acme.example>"] {
        assert_eq!(saml(&assertion(name_id, &[]), &[]).unwrap().require_email().unwrap_err().code, EmailMissing);
    }
}

#[test]
fn a_mapping_is_followed_strictly() {
    let assertion = assertion(ADDRESS, &[("email", "other@acme.example"), ("empty", "")]);
    assert_eq!(saml(&assertion, &[("email", "NameID")]).unwrap().require_email(), Ok(ADDRESS));
    let failure = saml(&assertion, &[("email_address", "work")]).unwrap().require_email().unwrap_err();
    assert_eq!((failure.code, failure.expected.as_deref()), (EmailMissing, Some("work")));
    assert_eq!(saml(&assertion, &[("subject", "empty")]).unwrap_err().code, AttributeMissing);
}

#[test]
fn a_transient_name_id_is_no_subject() {
    let mut assertion = assertion("_random", &[("uid", "42"), ("many", "1|2")]);
    assertion.name_id_format = Some("urn:oasis:names:tc:SAML:2.0:nameid-format:transient".into());
    assert_eq!(saml(&assertion, &[]).unwrap().subject, None);
    assert_eq!(saml(&assertion, &[("subject", "NameID")]).unwrap().subject, None);
    assert_eq!(saml(&assertion, &[("subject", "uid")]).unwrap().subject.unwrap(), "42");
    assert_eq!(saml(&assertion, &[("subject", "many")]).unwrap_err().code, SubjectInvalid);
}

#[test]
fn several_addresses_are_all_reported_in_their_order() {
    let addresses = |profile: Profile| (profile.email_address.unwrap(), profile.other_email_addresses);
    let two = assertion("id", &[("email", ADDRESS), ("mail", "bob@acme.example")]);
    assert_eq!(addresses(saml(&two, &[]).unwrap()), (ADDRESS.into(), vec!["bob@acme.example".into()]));
    assert_eq!(addresses(saml(&two, &[("email", "email")]).unwrap()), (ADDRESS.into(), vec![]));
    let repeated = assertion("id", &[("email", "a@acme.example|b@acme.example")]);
    assert_eq!(addresses(saml(&repeated, &[]).unwrap()), ("a@acme.example".into(), vec!["b@acme.example".into()]));
    let same = assertion("id", &[("email", ADDRESS), ("mail", "Ada@ACME.example")]);
    assert_eq!(addresses(saml(&same, &[]).unwrap()), (ADDRESS.into(), vec![]));
}

#[test]
fn a_missing_required_attribute_is_named() {
    let assertion = assertion(ADDRESS, &[("dept", "R&D"), ("blank", "")]);
    let mapping = mapping(&[("department", "dept"), ("cost_center", "cc")]);
    let requiring = |name: &str| Profile::from_assertion(&assertion, &mapping, &[name.into()]);
    for name in ["department", "dept", "email", "subject"] {
        requiring(name).unwrap();
    }
    for name in ["cost_center", "first_name", "blank"] {
        let failure = requiring(name).unwrap_err();
        assert_eq!(failure.code, AttributeMissing);
        assert_says(&failure.message, name);
    }
}

#[test]
fn a_user_name_is_an_address_only_through_the_mapping() {
    for claim in ["preferred_username", "upn"] {
        let claims = json!({"sub": "1", claim: ADDRESS});
        assert_says(&oidc(&claims, &[]).require_email().unwrap_err().message, claim);
        assert_eq!(oidc(&claims, &[("email_address", claim)]).require_email(), Ok(ADDRESS));
    }
}

#[test]
fn email_verified_may_be_absent_or_a_string() {
    assert_eq!(oidc(&json!({"sub": "1", "email": ADDRESS}), &[]).email_verified, None);
    for (claim, expected) in
        [(json!(true), true), (json!("true"), true), (json!(false), false), (json!("False"), false), (json!(0), false)]
    {
        assert_eq!(oidc(&json!({"sub": "1", "email_verified": claim}), &[]).email_verified, Some(expected));
    }
}

#[test]
fn google_vouches_only_for_a_managed_account() {
    let mut claims =
        json!({"iss": "https://accounts.google.com", "sub": "1", "email": "ada@acme.example", "email_verified": true});
    assert_eq!(oidc(&claims, &[]).email_verified, Some(false));
    assert!(oidc(&claims, &[]).is_personal_account);
    claims["hd"] = json!("acme.example");
    assert!(!oidc(&claims, &[]).is_personal_account);
    assert_eq!(oidc(&claims, &[]).email_verified, Some(true));
}

#[test]
fn claims_become_attributes() {
    let claims = json!({"sub": "1", "nonce": "n", "name": "King, Ada", "picture": "https://img.example/a.png", "realm": {"roles": ["x", 2]}});
    let profile = oidc(&claims, &[("roles", "realm.roles")]);
    assert_eq!(names(&profile), (Some("Ada"), Some("King")));
    assert_eq!(profile.image_url.as_deref(), Some("https://img.example/a.png"));
    assert_eq!(profile.mapped["roles"], ["x", "2"]);
    assert!(!profile.attributes.contains_key("nonce") && !profile.truncated);
    let odd = oidc(&json!({"sub": "1", "name": ADDRESS, "picture": "javascript:alert(1)"}), &[]);
    assert_eq!((names(&odd), &odd.image_url), ((None, None), &None));
}

#[test]
fn a_profile_stays_small_and_never_cuts_an_identity() {
    let groups: Vec<_> = (0..9000).map(|n| format!("\"group\" {n:04}")).collect();
    let claims = json!({"sub": "1", "groups": groups, "photo": "x".repeat(99_000), "email": ADDRESS, "zone": "eu"});
    let profile = oidc(&claims, &[("teams", "groups")]);
    assert!(profile.truncated && json!([profile.attributes, profile.mapped]).to_string().len() < 60_000);
    assert_eq!(profile.require_email(), Ok(ADDRESS));
    assert_eq!(profile.attributes["zone"], ["eu"]);
    assert!(profile.mapped["teams"].len() > 1000 && groups.starts_with(&profile.mapped["teams"]));

    assert_eq!(saml(&assertion(&"x".repeat(1025), &[]), &[]).unwrap_err().code, SubjectInvalid);
    let long = format!("{ADDRESS}{}.test", ".x".repeat(200));
    assert_eq!(oidc(&json!({"sub": "1", "email": long}), &[]).email_address, None);
}
