//! SAML attributes and OIDC claims in one form.

use std::collections::HashSet;
use std::rc::Rc;

use serde_json::Value;

use crate::oidc::{self, Claims};
use crate::saml::{Assertion, Attribute};

/// The IdP-side name that stands for the NameID in a mapping.
pub(super) const NAME_ID: &str = "NameID";

/// Claims that tie a token to one exchange and say nothing of the person.
const EXCHANGE_CLAIMS: [&str; 4] = ["nonce", "at_hash", "c_hash", "s_hash"];
/// Each level of a nested claim repeats its parents' names, so only so much of them is spelled out.
const MAX_NESTED_NAME_BYTES: usize = 512;
const MAX_NESTED_NAMES_BYTES: usize = 64 * 1024;

pub(super) struct Source {
    pub attributes: Vec<Attribute>,
    /// Nested claims past the caps. Asking by name still finds them, so no rule sees less for it.
    unlisted: Vec<Claim>,
    pub name_id: Option<String>,
    /// The protocol's own lasting id of the person.
    pub subject: Option<String>,
    pub is_oidc: bool,
}

impl Source {
    pub fn saml(assertion: &Assertion) -> Self {
        Self {
            attributes: assertion.attributes.clone(),
            unlisted: Vec::new(),
            name_id: assertion.name_id.clone(),
            subject: assertion.name_id.clone().filter(|_| !assertion.is_transient()),
            is_oidc: false,
        }
    }

    pub fn oidc(claims: &Claims) -> Self {
        let mut flat = Vec::new();
        for (name, value) in claims.iter().filter(|(name, _)| !EXCHANGE_CLAIMS.contains(&name.as_str())) {
            flatten(Path::new(None, name), value, &mut flat);
        }
        let (attributes, unlisted) = list_within_caps(flat);
        Self { attributes, unlisted, name_id: None, subject: oidc::subject(claims), is_oidc: true }
    }

    /// The distinct values of one name: as spelled, else in any letter case, else as a FriendlyName.
    pub fn values(&self, name: &str) -> Vec<&str> {
        if name.eq_ignore_ascii_case(NAME_ID) && !self.is_oidc {
            return self.name_id.as_deref().into_iter().collect();
        }
        let tests: [&dyn Fn(Name<'_>) -> bool; 3] =
            [&|own| own.is(name, <[u8]>::eq), &|own| own.is(name, <[u8]>::eq_ignore_ascii_case), &|own| {
                own.is_friendly(name)
            }];
        // An attribute that arrived empty stays empty: a near-namesake does not stand in for it.
        tests
            .into_iter()
            .find(|test| self.entries().any(|(own, _)| test(own)))
            .map(|test| self.values_where(test))
            .unwrap_or_default()
    }

    /// The distinct values of all attributes that go by any of `names`.
    pub fn values_of_all(&self, names: &[&str]) -> Vec<&str> {
        self.values_where(&|own| {
            names.iter().any(|name| own.is(name, <[u8]>::eq_ignore_ascii_case) || own.is_friendly(name))
        })
    }

    /// The names that arrived with a value, for an error's `found`.
    pub fn arrived(&self) -> Option<String> {
        let filled = self.attributes.iter().filter(|attribute| !attribute.values.is_empty());
        let names: Vec<_> = filled.map(|attribute| attribute.name.as_str()).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    fn entries(&self) -> impl Iterator<Item = (Name<'_>, &[String])> {
        let listed = self.attributes.iter().map(|attribute| (Name::Listed(attribute), &*attribute.values));
        listed.chain(self.unlisted.iter().map(|claim| (Name::Unlisted(&claim.path), &*claim.values)))
    }

    fn values_where(&self, test: &dyn Fn(Name<'_>) -> bool) -> Vec<&str> {
        let mut seen = HashSet::new();
        self.entries()
            .filter(|(name, _)| test(*name))
            .flat_map(|(_, values)| values.iter().map(String::as_str))
            .filter(|value| seen.insert(*value))
            .collect()
    }
}

type Same = fn(&[u8], &[u8]) -> bool;

#[derive(Clone, Copy)]
enum Name<'a> {
    Listed(&'a Attribute),
    Unlisted(&'a Path),
}

impl Name<'_> {
    fn is(self, name: &str, same: Same) -> bool {
        match self {
            Self::Listed(attribute) => same(attribute.name.as_bytes(), name.as_bytes()),
            Self::Unlisted(path) => path.spells(name.as_bytes(), same),
        }
    }

    fn is_friendly(self, name: &str) -> bool {
        matches!(self, Self::Listed(Attribute { friendly_name: Some(own), .. }) if own.eq_ignore_ascii_case(name))
    }
}

struct Claim {
    path: Path,
    values: Vec<String>,
}

/// A dotted name, such as `realm_access.roles`, that shares its parent's part with its siblings.
struct Path {
    parent: Option<Rc<Path>>,
    member: Box<str>,
    /// Of the whole name, in bytes.
    length: usize,
}

impl Path {
    fn new(parent: Option<Rc<Path>>, member: &str) -> Self {
        let length = parent.as_ref().map_or(0, |parent| parent.length + ".".len()) + member.len();
        Self { parent, member: member.into(), length }
    }

    fn spelled(&self) -> String {
        self.parent.as_ref().map_or_else(String::new, |parent| parent.spelled() + ".") + &self.member
    }

    fn spells(&self, name: &[u8], same: Same) -> bool {
        if name.len() != self.length {
            return false;
        }
        let (start, member) = name.split_at(self.length - self.member.len());
        same(self.member.as_bytes(), member)
            && self
                .parent
                .as_ref()
                .is_none_or(|parent| start.strip_suffix(b".").is_some_and(|start| parent.spells(start, same)))
    }
}

fn flatten(path: Path, value: &Value, flat: &mut Vec<Claim>) {
    let values = match value {
        Value::Object(members) => {
            let parent = Rc::new(path);
            for (member, value) in members {
                flatten(Path::new(Some(parent.clone()), member), value, flat);
            }
            return;
        }
        Value::Array(items) => items.iter().filter_map(as_text).collect(),
        other => as_text(other).map_or_else(Vec::new, |text| vec![text]),
    };
    flat.push(Claim { path, values });
}

/// Returns the claims that are listed, and the rest. Short names go first, so that one huge claim crowds out no other.
fn list_within_caps(mut flat: Vec<Claim>) -> (Vec<Attribute>, Vec<Claim>) {
    let mut lengths: Vec<_> =
        flat.iter().filter(|claim| claim.path.parent.is_some()).map(|claim| claim.path.length).collect();
    lengths.sort_unstable();
    // The length at which the room runs out, and what is left for names of just that length.
    let (mut longest, mut room) = (MAX_NESTED_NAME_BYTES, MAX_NESTED_NAMES_BYTES);
    for alike in lengths.chunk_by(usize::eq).take_while(|alike| alike[0] < MAX_NESTED_NAME_BYTES) {
        let Some(rest) = room.checked_sub(alike[0] * alike.len()) else {
            longest = alike[0];
            break;
        };
        room = rest;
    }
    let listed = flat.extract_if(.., |Claim { path, .. }| {
        path.parent.is_none()
            || path.length < longest
            || path.length == longest && room.checked_sub(longest).map(|rest| room = rest).is_some()
    });
    let listed = listed.map(|Claim { path, values }| Attribute { name: path.spelled(), friendly_name: None, values });
    (listed.collect(), flat)
}

fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()).filter(|text| !text.is_empty()),
        other => Some(other.to_string()),
    }
}
