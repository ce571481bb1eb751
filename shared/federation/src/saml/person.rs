//! What a verified assertion says of the person: the NameID and the attributes, each of which may be encrypted.
//!
//! A part that cannot be read refuses the sign-in. Skipped, it could make a known person a new one, or hide a "no".

use std::collections::HashMap;

use super::decryption::{decrypt, is_encrypted, undecryptable};
use super::xml::{ASSERTION, Element, Xml};
use super::{Attribute, KeyPair, MAX_RESPONSE_BYTES};
use crate::{Failure, FailureCode};

/// Each costs RSA decryptions of its own.
const MAX_ENCRYPTED_PARTS: usize = 50;

pub(super) struct Person {
    pub name_id: Option<String>,
    pub name_id_format: Option<String>,
    pub attributes: Vec<Attribute>,
}

impl Person {
    /// Only for an assertion whose signature has verified: nothing else keeps a stranger from trying ciphertexts.
    pub fn read(assertion: Element<'_>, subject: Option<Element<'_>>, key: Option<&KeyPair>) -> Result<Self, Failure> {
        let mut reader = Reader { key, parts_left: MAX_ENCRYPTED_PARTS };
        let (name_id, name_id_format) = match subject.map(identifier).transpose()?.flatten() {
            Some(identifier) => reader.in_the_clear(identifier, |_, name_id| read_name_id(name_id))?,
            None => (None, None),
        };
        let elements = assertion.children(ASSERTION, "AttributeStatement").flat_map(Element::elements);
        let attributes = elements
            .filter(|element| element.is(ASSERTION, "Attribute") || element.is(ASSERTION, "EncryptedAttribute"))
            .filter_map(|element| reader.in_the_clear(element, Reader::attribute).transpose())
            .collect::<Result<_, _>>()?;
        Ok(Self { name_id, name_id_format, attributes: merged(attributes) })
    }
}

struct Reader<'a> {
    key: Option<&'a KeyPair>,
    parts_left: usize,
}

impl Reader<'_> {
    /// Calls `read` with `element`, or with the one element that it holds encrypted.
    fn in_the_clear<T>(
        &mut self,
        element: Element<'_>,
        read: impl FnOnce(&mut Self, Element<'_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if !is_encrypted(element) {
            return read(self, element);
        }
        self.parts_left = self.parts_left.checked_sub(1).ok_or_else(|| {
            let message = format!(
                "The assertion has more than {MAX_ENCRYPTED_PARTS} encrypted attributes and NameIDs. Have the \
                 identity provider encrypt the whole assertion instead."
            );
            Failure::new(FailureCode::ResponseTooLarge, message)
        })?;
        let wrapper = decrypt(element, self.key)?.in_bare_response(element);
        let plain = Xml::parse(&wrapper, MAX_RESPONSE_BYTES).map_err(|_| undecryptable(element))?;
        let mut inside = plain.root().elements();
        match (inside.next(), inside.next()) {
            // A prefix that the plaintext leaves undeclared gets its meaning from outside, where it may be unsigned.
            (Some(only), None) if only.elements().chain([only]).all(|part| part.is(ASSERTION, part.name())) => {
                read(self, only)
            }
            _ => Err(Failure::malformed(format!("The {} does not hold exactly one SAML element.", element.name()))),
        }
    }

    fn attribute(&mut self, element: Element<'_>) -> Result<Option<Attribute>, Failure> {
        if element.name() != "Attribute" {
            return Err(Failure::malformed("An EncryptedAttribute holds no Attribute.").found(element.name()));
        }
        let friendly_name = element.attribute("FriendlyName");
        let Some(name) = element.attribute("Name").or(friendly_name) else {
            return Ok(None);
        };
        let mut values = Vec::new();
        for value in element.children(ASSERTION, "AttributeValue") {
            // A value can be a NameID, as eduPersonTargetedID's is.
            let content = value.child(ASSERTION, "EncryptedID").unwrap_or(value);
            values.push(self.in_the_clear(content, |_, content| Ok(content.text()))?);
        }
        values.retain(|value| !value.is_empty());
        Ok(Some(Attribute { name: name.to_owned(), friendly_name: friendly_name.map(str::to_owned), values }))
    }
}

fn identifier(subject: Element<'_>) -> Result<Option<Element<'_>>, Failure> {
    let mut identifiers =
        ["NameID", "EncryptedID", "BaseID"].into_iter().flat_map(|name| subject.children(ASSERTION, name));
    match (identifiers.next(), identifiers.next()) {
        (only, None) => Ok(only),
        _ => Err(Failure::malformed(
            "The SAML response has more than one NameID, EncryptedID or BaseID where one is allowed.",
        )),
    }
}

/// Its text and its format.
fn read_name_id(element: Element<'_>) -> Result<(Option<String>, Option<String>), Failure> {
    if element.name() != "NameID" {
        let message = "The assertion names the person with a BaseID or another element that cannot be read. Set the \
                       identity provider to send a persistent NameID.";
        return Err(Failure::new(FailureCode::SubjectInvalid, message).expected("NameID").found(element.name()));
    }
    Ok((Some(element.text()).filter(|text| !text.is_empty()), element.attribute("Format").map(str::to_owned)))
}

/// One entry for each name, in the order of arrival.
fn merged(attributes: Vec<Attribute>) -> Vec<Attribute> {
    let mut merged: Vec<Attribute> = Vec::new();
    let mut positions = HashMap::new();
    for attribute in attributes {
        let position = *positions.entry(attribute.name.clone()).or_insert(merged.len());
        match merged.get_mut(position) {
            Some(first) => {
                first.friendly_name = first.friendly_name.take().or(attribute.friendly_name);
                first.values.extend(attribute.values);
            }
            None => merged.push(attribute),
        }
    }
    merged
}
