//! Filling in what an ID token leaves out.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::Value;

use super::{Claims, json_object, subject, text};
use crate::{Failure, FailureCode};

/// Adds a UserInfo answer to verified claims. Where both have a claim, the ID token's stands.
pub fn merge_userinfo(mut claims: Claims, userinfo: &[u8]) -> Result<Claims, Failure> {
    let mut extra = json_object(userinfo).ok_or_else(|| {
        Failure::malformed("The UserInfo answer is not a JSON object. If it is signed or encrypted, turn that off at the identity provider.")
    })?;
    let (ours, theirs) = (subject(&claims), subject(&extra));
    if ours.is_none() || ours != theirs {
        return Err(Failure::new(
            FailureCode::SubjectInvalid,
            "The UserInfo answer is about someone other than the ID token. Check how the identity provider maps the sub claim.",
        )
        .expected(ours.unwrap_or_default())
        .found_if_any(theirs.as_deref()));
    }

    // A verdict belongs to the address that it came with, and a "no" from either side stands.
    let addresses = text(&claims, "email").zip(text(&extra, "email"));
    if addresses.is_some_and(|(ours, theirs)| !ours.eq_ignore_ascii_case(theirs)) {
        extra.remove("email_verified");
    } else if extra.get("email_verified").is_some_and(|verdict| verdict == false || verdict == "false") {
        claims.remove("email_verified");
    }
    for (name, value) in extra {
        if is_blank(claims.get(&name)) {
            claims.insert(name, value);
        }
    }
    Ok(claims)
}

/// A signed answer, cut down to a plain one that says whether the address is verified.
///
/// Its signature is not checked: it came over TLS as a plain answer does, and all that it can do here is object.
pub fn verdict_in_signed_userinfo(userinfo: &[u8]) -> Option<Vec<u8>> {
    let [_, payload, _] = Vec::from_iter(userinfo.splitn(4, |byte| *byte == b'.'))[..] else { return None };
    let mut claims = json_object(&BASE64_URL_SAFE_NO_PAD.decode(payload).ok()?)?;
    claims.retain(|name, _| ["sub", "email", "email_verified"].contains(&name.as_str()));
    serde_json::to_vec(&claims).ok()
}

fn is_blank(claim: Option<&Value>) -> bool {
    claim.is_none_or(|value| value.is_null() || value == "")
}
