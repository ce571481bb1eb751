//! Nested claims whose names would be huge are not listed, and no rule sees less for it.

use homerealm_federation::FailureCode::*;
use homerealm_federation::{Failure, Profile};
use serde_json::{Value, json};

use crate::support::*;

fn profile(claims: &Value, mapping: &[(&str, &str)]) -> Result<Profile, Failure> {
    let mapping = mapping.iter().map(|(ours, theirs)| ((*ours).into(), (*theirs).into())).collect();
    Profile::from_claims(claims.as_object().unwrap(), &mapping, &[])
}

fn members(count: usize) -> Value {
    (0..count).map(|n| (format!("{n:x}"), 1)).collect()
}

#[test]
fn claims_after_a_huge_one_are_still_read_and_listed() {
    let claims = json!({
        "k".repeat(500): members(57_000),
        "sub": "1",
        "email": ADDRESS,
        "email_verified": false,
        "realm_access": {"roles": ["admin"]},
    });
    let profile = profile(&claims, &[("roles", "realm_access.roles")]).unwrap();
    assert_eq!((profile.require_email(), profile.email_verified), (Ok(ADDRESS), Some(false)));
    assert_eq!([&profile.attributes["realm_access.roles"], &profile.mapped["roles"]], [&["admin"]; 2]);
    assert!(profile.truncated);
}

#[test]
fn a_nested_name_is_listed_up_to_512_bytes_and_can_be_mapped_beyond() {
    let parent = "k".repeat(510);
    let claims = json!({"sub": "1", &parent: {"a": "fits", "ab": "too long"}});
    let profile = profile(&claims, &[("team", &format!("{parent}.ab"))]).unwrap();
    assert_eq!(Vec::from_iter(profile.attributes.keys()), [&format!("{parent}.a"), "sub"]);
    assert_eq!(profile.mapped["team"], ["too long"]);
}

/// Each of these is nested, and has a longer name than those that use up the room.
#[test]
fn a_claim_that_is_crowded_out_still_counts() {
    let claims = json!({
        "a": members(30_000),
        "sub": "1",
        "mail": ADDRESS,
        "email_verified": true,
        "employee.number": "7",
        "employee": {"number": "8"},
        "TEAM.LEADER": "namesake",
        "team": {"leader": null},
        "user": {"email": "eve@acme.example"},
        "http://schemas.auth0": {"com/email_verified": false},
    });
    let address = ("email_address", "mail");
    let found = profile(&claims, &[address, ("leader", "team.leader"), ("other", "USER.Email")]).unwrap();
    assert_eq!(found.email_verified, Some(false));
    assert_eq!(json!(found.mapped), json!({"email_address": [ADDRESS], "other": ["eve@acme.example"]}));
    assert_eq!(profile(&claims, &[address, ("subject", "employee.number")]).unwrap_err().code, SubjectInvalid);
}
