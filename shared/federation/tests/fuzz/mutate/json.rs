//! Changes that leave JSON well-formed: other types and values, and members that are wide, deep or long.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{pick, repeated, some};

const NAMES: &[&str] = &[
    "",
    ".",
    "sub",
    "email",
    "EMAIL",
    "email_verified",
    "user",
    "aud",
    "azp",
    "nbf",
    "alg",
    "kid",
    "crit",
    "name",
    "picture",
];
const TEXTS: &[&str] = &[
    "",
    " ",
    "none",
    "HS256",
    "ES512",
    "P-521",
    "false",
    "eve@acme.example",
    "İ, ß@é.example",
    "\0",
    "AQAB",
    "_",
    "http://127.0.0.1/",
    "https://[::1",
    "https://a@b.example:0/../#?",
    "https://{tenantid}.example",
];

pub fn change(text: &str, rng: &mut Rng) -> Option<String> {
    let mut root: Value = serde_json::from_str(text).ok()?;
    let mut place = &mut root;
    loop {
        let count = place.as_object().map(|members| members.len()).or(place.as_array().map(Vec::len)).unwrap_or(0);
        if count == 0 || rng.u8(..5) == 0 {
            break;
        }
        place = match place {
            Value::Object(members) => members.values_mut().nth(rng.usize(..count))?,
            other => other.get_mut(rng.usize(..count))?,
        };
    }
    match place {
        Value::Object(members) if rng.u8(..4) == 0 => members.retain(|_, _| rng.u8(..4) > 0),
        Value::Object(members) => _ = members.insert(name(rng), value(&Value::Null, rng)),
        other => *other = value(other, rng),
    }
    Some(root.to_string())
}

fn name(rng: &mut Rng) -> String {
    if rng.bool() { pick(NAMES, rng).into() } else { "k".repeat(pick(&[1, 250, 500, 20_000], rng)) }
}

fn value(old: &Value, rng: &mut Rng) -> Value {
    match rng.u8(..9) {
        0 => pick(&[json!(null), json!(true), json!(false), json!({}), json!([])], rng),
        1 => pick(&[json!(0), json!(-1), json!(0.5), json!(1e308), json!(u64::MAX), json!(i64::MIN)], rng),
        2 => repeated(old.as_str().unwrap_or("é"), rng).into(),
        3 => vec![old.clone(); some(200_000 / old.to_string().len(), rng)].into(),
        4 => (0..some(140, rng)).fold(old.clone(), |inner, _| json!({pick(NAMES, rng): inner})),
        5 => {
            let member = pick(&[json!(1), json!({"a": 1}), json!("a@b.example")], rng);
            json!({name(rng): Value::from_iter((0..some(30_000, rng)).map(|n| (format!("{n:x}"), member.clone())))})
        }
        _ => pick(TEXTS, rng).into(),
    }
}
