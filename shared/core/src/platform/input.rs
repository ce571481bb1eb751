//! Checks shared by the fields that callers send.

use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};
use url::Url;

use crate::{Error, Result};

pub(crate) const MAX_NAME: usize = 255;
pub(crate) const MAX_URL: usize = 2048;
const MAX_METADATA_BYTES: usize = 8 * 1024;
const MAX_METADATA_DEPTH: usize = 32;

pub type Metadata = Map<String, Value>;

/// Tells an absent key (`None`) from `null` (`Some(None)`).
pub(crate) fn patch<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

/// Applies a field that `null` resets to `default`.
pub(crate) fn set_or<T: Clone>(target: &mut T, field: &Option<Option<T>>, default: T) {
    if let Some(value) = field {
        *target = value.clone().unwrap_or(default);
    }
}

/// Applies a field that `null` clears.
pub(crate) fn set_checked<T, U>(
    target: &mut Option<U>,
    field: &Option<Option<T>>,
    check: impl FnOnce(&T) -> Result<U>,
) -> Result<()> {
    if let Some(value) = field {
        *target = value.as_ref().map(check).transpose()?;
    }
    Ok(())
}

/// The value of a field that cannot be left out or cleared.
pub(crate) fn required<'a, T>(param: &str, value: Option<&'a T>) -> Result<&'a T> {
    value.ok_or_else(|| Error::invalid(param, format!("`{param}` is required and cannot be null.")))
}

/// One trimmed line of at most `max` characters.
pub(crate) fn line(param: &str, text: &str, max: usize) -> Result<String> {
    let text = text.trim();
    if text.is_empty() {
        return Err(Error::invalid(param, format!("`{param}` cannot be blank.")));
    }
    if text.chars().any(char::is_control) {
        return Err(Error::invalid(param, format!("`{param}` cannot hold line breaks or control characters.")));
    }
    within(param, text, max)?;
    Ok(text.to_owned())
}

pub(crate) fn within(param: &str, text: &str, max: usize) -> Result<()> {
    match text.chars().count() {
        length if length > max => {
            Err(Error::invalid(param, format!("`{param}` has {length} characters; the most is {max}.")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn at_most(param: &str, count: usize, max: usize) -> Result<()> {
    if count > max {
        return Err(Error::invalid(param, format!("`{param}` has {count} entries; the most is {max}.")));
    }
    Ok(())
}

pub(crate) fn distinct<T: PartialEq + std::fmt::Display>(param: &str, entries: &[T]) -> Result<()> {
    match entries.iter().enumerate().find(|(index, entry)| entries[..*index].contains(entry)) {
        Some((_, repeat)) => Err(Error::invalid(param, format!("`{param}` lists {repeat} twice."))),
        None => Ok(()),
    }
}

pub(crate) fn slug(param: &str, text: &str) -> Result<String> {
    let slug = line(param, text, 128)?;
    if !slug.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_')) {
        return Err(Error::invalid(param, format!("`{param}` takes lower-case letters, digits, `-` and `_`.")));
    }
    Ok(slug)
}

pub(crate) fn metadata(value: Option<&Metadata>) -> Result<Metadata> {
    let metadata = value.cloned().unwrap_or_default();
    let bytes = serde_json::to_vec(&metadata).map_err(Error::internal)?.len();
    if bytes > MAX_METADATA_BYTES {
        let message = format!("`metadata` is {bytes} bytes as JSON; the most is {MAX_METADATA_BYTES}.");
        return Err(Error::invalid("metadata", message));
    }
    if metadata.values().any(|value| depth(value) >= MAX_METADATA_DEPTH) {
        return Err(Error::invalid("metadata", format!("`metadata` nests deeper than {MAX_METADATA_DEPTH} levels.")));
    }
    Ok(metadata)
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(values) => 1 + values.iter().map(depth).max().unwrap_or(0),
        Value::Object(values) => 1 + values.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

/// An absolute `http` or `https` URL without credentials, kept as it was typed.
pub(crate) fn web_url(param: &str, text: &str) -> Result<String> {
    let text = line(param, text, MAX_URL)?;
    let is_web = |url: &Url| matches!(url.scheme(), "http" | "https") && text.contains("://");
    match Url::parse(&text) {
        Ok(url) if is_web(&url) && url.username().is_empty() && url.password().is_none() => Ok(text),
        _ => Err(Error::invalid(
            param,
            format!("`{param}` must be a whole URL that starts with https:// and holds no user name or password."),
        )),
    }
}

pub(crate) fn https_url(param: &str, text: &str, max: usize) -> Result<String> {
    let url = web_url(param, text)?;
    within(param, &url, max)?;
    if !Url::parse(&url).is_ok_and(|url| url.scheme() == "https") {
        return Err(Error::invalid(param, format!("`{param}` must start with https://.")));
    }
    Ok(url)
}

/// Where a browser is sent with something to protect: HTTPS, or plain HTTP on the person's own machine.
pub(crate) fn browser_url(param: &str, text: &str) -> Result<String> {
    let url = web_url(param, text)?;
    let is_safe = |url: Url| {
        url.scheme() == "https"
            || match url.host() {
                Some(url::Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
                Some(url::Host::Ipv4(address)) => address.is_loopback(),
                Some(url::Host::Ipv6(address)) => address.is_loopback(),
                None => false,
            }
    };
    if !Url::parse(&url).is_ok_and(is_safe) {
        let message = format!("`{param}` must start with https://. Plain http:// is for localhost only.");
        return Err(Error::invalid(param, message));
    }
    Ok(url)
}

/// Outside text, cut to a length that suits a message.
pub fn excerpt(text: &str, max: usize) -> String {
    let mut excerpt: String = text.chars().take(max).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(max).is_some() {
        excerpt.push('…');
    }
    excerpt
}

/// For an OAuth parameter: one without a value counts as left out (RFC 6749).
pub(crate) fn filled<'de, D: Deserializer<'de>, T: From<String>>(deserializer: D) -> Result<Option<T>, D::Error> {
    Ok(Option::<String>::deserialize(deserializer)?.filter(|text| !text.is_empty()).map(T::from))
}
