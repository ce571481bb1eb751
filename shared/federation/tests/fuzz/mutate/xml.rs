//! Changes that mostly leave XML well-formed: moved and forged elements, odd attributes, and floods.

use fastrand::Rng;
use saml_rs::xml::dom::{self, Node};

use super::{pick, repeated, some};
use crate::support::{ADDRESS, EXCLUSIVE, INCLUSIVE};

const NAMES: &[&str] = &[
    "a",
    "saml:Assertion",
    "saml:Advice",
    "saml:Subject",
    "saml:NameID",
    "saml:EncryptedID",
    "saml:BaseID",
    "saml:Attribute",
    "saml:AttributeValue",
    "saml:EncryptedAttribute",
    "saml:EncryptedAssertion",
    "samlp:Extensions",
    "samlp:Response",
    "ds:Object",
    "ds:Signature",
    "ds:Reference",
    "InclusiveNamespaces",
    "md:EntitiesDescriptor",
];
const ATTRIBUTES: &[&str] = &[
    "ID",
    "Id",
    "xml:id",
    "saml:ID",
    "URI",
    "Algorithm",
    "PrefixList",
    "xmlns",
    "xmlns:saml",
    "xmlns:ds",
    "xmlns:x",
    "xmlns:xml",
    "xml:base",
    "xml:lang",
    "InResponseTo",
    "NotBefore",
    "Format",
    "FriendlyName",
    "validUntil",
];
const VALUES: &[&str] = &[
    "",
    " ",
    "_a1",
    "#_a1",
    "#_response_a1",
    "#xpointer(/)",
    "#default saml",
    "eve@acme.example",
    "é://é/../é",
    "&amp;",
    "+262143-12-31T23:59:60Z",
    "0000-01-01T00:00:00+23:59",
    EXCLUSIVE,
    INCLUSIVE,
    "http://www.w3.org/2006/12/xml-c14n11",
    "http://www.w3.org/2000/09/xmldsig#",
    "http://www.w3.org/2000/09/xmldsig#hmac-sha1",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256",
    "urn:oasis:names:tc:SAML:2.0:assertion",
];
const INTERRUPTIONS: &[&str] = &[
    "<!---->",
    "<?a b?>",
    "<![CDATA[]]>",
    "<![CDATA[x]]>",
    "<a/>",
    "<a b=''/>",
    "<saml:a saml:b=''/>",
    "&#10;",
    "&#x41;",
    " ",
    "x",
];

pub fn change(xml: &str, rng: &mut Rng) -> Option<String> {
    let root = dom::parse(xml).ok()?.root;
    let mut nodes = vec![&root];
    let mut next = 0;
    while let Some(&node) = nodes.get(next) {
        // A flood from an earlier change would otherwise draw every later one.
        nodes.extend(node.children.iter().take(12));
        next += 1;
    }
    let (node, other) = (pick(&nodes, rng), pick(&nodes, rng));
    let (own, others) = (xml.get(node.start..node.end)?, xml.get(other.start..other.end)?);
    let changed = match rng.u8(..16) {
        0 => String::new(),
        1 => own.to_owned() + &repeated(own, rng),
        2 => others.to_owned(),
        3 => forged(own, rng) + own,
        4 => own.to_owned() + &forged(others, rng),
        5 => with_content(own, &forged(others, rng), rng)?,
        6 => with_content(&forged(own, rng), &wrapped(own, 1, rng), rng)?,
        7 => wrapped(own, some(40, rng), rng),
        8 => with_content(own, pick(INTERRUPTIONS, rng), rng)?,
        9 => with_content(own, &repeated(pick(INTERRUPTIONS, rng), rng), rng)?,
        10 => with_attributes(own, &format!(r#" {}="{}""#, pick(ATTRIBUTES, rng), value(rng)))?,
        11 => with_content(&with_attributes(own, &declarations(rng))?, &repeated("<a/>", rng), rng)?,
        12 => own.replace(EXCLUSIVE, INCLUSIVE),
        13 => own.replace(&node.local_name, pick(NAMES, rng).rsplit(':').next()?),
        _ => with_other_value(own, node, rng)?,
    };
    Some([&xml[..node.start], &changed, &xml[node.end..]].concat())
}

fn value(rng: &mut Rng) -> String {
    pick(VALUES, rng).repeat(if rng.u8(..4) == 0 { some(2000, rng) } else { 1 })
}

fn forged(element: &str, rng: &mut Rng) -> String {
    let element = element.replace(ADDRESS, "eve@acme.example").replace("2026-01-01T00:05", "2036-01-01T00:05");
    if rng.bool() { element.replace(r#"ID="_"#, r#"ID="_forged"#) } else { element }
}

fn wrapped(element: &str, depth: usize, rng: &mut Rng) -> String {
    let name = pick(NAMES, rng);
    format!("<{name}>").repeat(depth) + element + &format!("</{name}>").repeat(depth)
}

fn declarations(rng: &mut Rng) -> String {
    let namespace = pick(&["", "&amp;"], rng).to_owned() + &"u".repeat(pick(&[1, 40, 240, 16_000], rng));
    let prefixed = (1..some(64, rng)).map(|n| format!(r#" xmlns:p{n}="{namespace}""#));
    prefixed.chain([format!(r#" xmlns="{namespace}""#)]).collect()
}

fn with_attributes(element: &str, attributes: &str) -> Option<String> {
    let (name, rest) = element.split_at(element.find([' ', '/', '>'])?);
    Some([name, attributes, rest].concat())
}

/// Puts `content` somewhere before the element's first child, or at its end.
fn with_content(element: &str, content: &str, rng: &mut Rng) -> Option<String> {
    if let Some(tag) = element.strip_suffix("/>") {
        return Some(format!("{tag}>{content}</{}>", tag[1..].split(' ').next()?));
    }
    let start = element.find('>')? + 1;
    let at = if rng.bool() { element.rfind('<')? } else { start + rng.usize(..=element[start..].find('<')?) };
    let (before, after) = element.split_at_checked(at)?;
    Some([before, content, after].concat())
}

fn with_other_value(element: &str, node: &Node, rng: &mut Rng) -> Option<String> {
    let values = node.attrs.iter().map(|(_, value)| value).chain([&node.text]).filter(|value| !value.is_empty());
    Some(element.replacen(rng.choice(Vec::from_iter(values))?, &value(rng), 1))
}
