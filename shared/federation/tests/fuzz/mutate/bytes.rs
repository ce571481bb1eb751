//! Changes that know nothing of the format.

use fastrand::Rng;

use super::{pick, some};

const TOKENS: &[&[u8]] = &[
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    b"\xe2\x80\x8b",
    b"\xc4\xb0",
    b"\r",
    b"\n",
    b" ",
    b"<",
    b">",
    b"&",
    b"\"",
    b"'",
    b"=",
    b".",
    b":",
    b"#",
    b"%",
    b"\\",
    b"{",
    b"[",
    b"]]>",
    b"<!--",
    b"<?",
    b"&#0;",
    b"&#x110000;",
    b"\\ud800",
    b"1e999",
    b"\x30\x80",
    b"\x30\x84\xff\xff\xff\xff",
    b"<!DOCTYPE a [<!ENTITY e 'x'>]>",
    b"<?xml version='1.0' encoding='latin1'?>",
    b"-----BEGIN CERTIFICATE-----",
    b"-----END CERTIFICATE-----",
];

pub fn change(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let start = if rng.u8(..16) == 0 { 0 } else { rng.usize(..=bytes.len()) };
    let end = (start + some(64, rng)).min(bytes.len());
    let (replaced, with) = match rng.u8(..8) {
        0 | 1 if start < end => (start..start + 1, vec![bytes[start] ^ (1 << rng.u8(..8))]),
        2 if start < end => (start..start + 1, vec![rng.u8(..)]),
        3 => (start..end, Vec::new()),
        4 => (start..end, bytes[start..end].repeat(1 + some(4000, rng))),
        5 if rng.bool() => (start..bytes.len(), Vec::new()),
        5 => (start..start, pick(TOKENS, rng).repeat(some(20_000, rng))),
        _ => (start..start, pick(TOKENS, rng).to_vec()),
    };
    bytes.splice(replaced, with);
}
