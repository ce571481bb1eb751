//! Bounded XML parsing, and a namespace-aware view of the result.

use saml_rs::xml::{XmlLimits, dom};
use uppsala::{Document, NodeId, NodeKind};

pub(super) use saml_rs::constants::namespace::{ASSERTION, DSIG, METADATA, PROTOCOL};

use super::namespaces;
use crate::failure::excerpt;

/// The deepest nesting of elements that is accepted.
pub const MAX_XML_DEPTH: usize = 32;
const MAX_ELEMENTS: usize = 20_000;

/// Each variant reads on from "The metadata" or "The SAML response".
#[derive(Debug, thiserror::Error)]
pub(super) enum XmlError {
    #[error("is larger than {} KiB", .0 / 1024)]
    TooLarge(usize),
    #[error("nests elements more than {MAX_XML_DEPTH} deep")]
    TooDeep,
    #[error("has too many elements or attributes, or an attribute that is too long")]
    TooComplex,
    #[error("declares too many namespaces, or one that is too long")]
    TooManyNamespaces,
    #[error("has a DTD (<!DOCTYPE>), which SAML does not allow")]
    Dtd,
    #[error("is not well-formed XML ({0})")]
    Malformed(String),
}

impl XmlError {
    pub fn malformed(cause: impl ToString) -> Self {
        Self::Malformed(excerpt(&cause.to_string()))
    }
}

pub(super) fn limits(max_bytes: usize) -> XmlLimits {
    XmlLimits { max_bytes, max_depth: MAX_XML_DEPTH, max_nodes: MAX_ELEMENTS, ..XmlLimits::default() }
}

pub(super) struct Xml<'a> {
    text: &'a str,
    document: Document<'a>,
    root: NodeId,
}

impl<'a> Xml<'a> {
    pub fn parse(text: &'a str, max_bytes: usize) -> Result<Self, XmlError> {
        if text.len() > max_bytes {
            return Err(XmlError::TooLarge(max_bytes));
        }
        // The pass below counts only elements, and comments and processing instructions cost as much.
        if text.matches("<!").count() + text.matches("<?").count() > MAX_ELEMENTS {
            return Err(XmlError::TooComplex);
        }
        // This pass streams, and stops at a DTD or at the first cap that is passed.
        dom::parse_with_limits(text, limits(max_bytes)).map_err(|error| match error.to_string() {
            cause if cause.contains("DOCTYPE") => XmlError::Dtd,
            cause if cause.contains("max XML depth") => XmlError::TooDeep,
            cause if cause.contains("LIMIT_EXCEEDED") => XmlError::TooComplex,
            cause if cause.contains("no document element") => {
                XmlError::Malformed("it ends before its root element does".into())
            }
            cause => XmlError::malformed(cause),
        })?;
        namespaces::check_before_parsing(text)?;
        let document = uppsala::Parser::new().with_forbid_dtd(true).parse(text).map_err(XmlError::malformed)?;
        let root = document.document_element().ok_or_else(|| XmlError::Malformed("it has no root element".into()))?;
        Ok(Self { text, document, root })
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    /// The document's text with something else in place of `element`.
    pub fn replacing(&self, element: Element<'_>, with: &str) -> Option<String> {
        let range = self.document.node_range(element.id)?;
        Some([self.text.get(..range.start)?, with, self.text.get(range.end..)?].concat())
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: &self.document, id: self.root }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    document: &'a Document<'a>,
    id: NodeId,
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<'a> Element<'a> {
    fn data(self) -> Option<&'a uppsala::Element<'a>> {
        self.document.element(self.id)
    }

    fn at(self, id: NodeId) -> Option<Self> {
        self.document.element(id).map(|_| Self { id, ..self })
    }

    /// The name without its namespace.
    pub fn name(self) -> &'a str {
        self.data().map_or("", |data| &data.name.local_name)
    }

    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.data().is_some_and(|data| data.matches_name_ns(namespace, name))
    }

    pub fn attributes(self) -> &'a [uppsala::Attribute<'a>] {
        self.data().map_or(&[], |data| &data.attributes)
    }

    /// An attribute in no namespace, exactly as written.
    pub fn exact_attribute(self, name: &str) -> Option<&'a str> {
        self.attributes()
            .iter()
            .find(|attribute| attribute.name.prefix.is_none() && attribute.name.local_name == name)
            .map(|attribute| &*attribute.value)
    }

    /// An attribute in no namespace, trimmed. An empty one counts as absent.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.exact_attribute(name).map(str::trim_ascii).filter(|value| !value.is_empty())
    }

    /// The prefixes and namespaces that this element declares.
    pub fn declarations(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.data().into_iter().flat_map(|data| &data.namespace_declarations).map(|(prefix, uri)| (&**prefix, &**uri))
    }

    pub fn parent(self) -> Option<Self> {
        self.at(self.document.parent(self.id)?)
    }

    /// From the parent outwards.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.parent(), |element| element.parent())
    }

    /// The parser's own handle, for the signature library.
    pub fn node(self) -> (&'a Document<'a>, NodeId) {
        (self.document, self.id)
    }

    pub fn elements(self) -> impl Iterator<Item = Self> {
        self.document.children_iter(self.id).filter_map(move |id| self.at(id))
    }

    pub fn children(self, namespace: &'static str, name: &'static str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.is(namespace, name))
    }

    pub fn child(self, namespace: &'static str, name: &'static str) -> Option<Self> {
        self.children(namespace, name).next()
    }

    /// This element and every element inside it, in document order.
    pub fn tree(self) -> impl Iterator<Item = Self> {
        let inside = self.document.descendants(self.id).into_iter();
        std::iter::once(self).chain(inside.filter_map(move |id| self.at(id)))
    }

    /// All the text inside, trimmed.
    pub fn text(self) -> String {
        let inside = self.document.descendants(self.id).into_iter();
        let text: String = inside.filter_map(|id| self.text_of(id)).collect();
        text.trim_ascii().to_owned()
    }

    /// Whether a comment or processing instruction stands among this element's own text.
    pub fn has_interrupted_text(self) -> bool {
        let children = || self.document.children_iter(self.id);
        children().any(|id| self.at(id).is_none() && self.text_of(id).is_none())
            && children().filter_map(|id| self.text_of(id)).any(|text| !text.trim_ascii().is_empty())
    }

    fn text_of(self, id: NodeId) -> Option<&'a str> {
        match self.document.node_kind(id)? {
            NodeKind::Text(text) | NodeKind::CData(text) => Some(text),
            _ => None,
        }
    }
}

/// Makes text safe in an element or an attribute. What XML cannot hold becomes U+FFFD.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' | '\r' => escaped.push_str(&format!("&#{};", u32::from(c))),
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// ` name="value"`, or nothing.
pub(super) fn optional_attribute(name: &str, value: Option<&str>) -> String {
    value.map(|value| format!(r#" {name}="{}""#, escape(value))).unwrap_or_default()
}
