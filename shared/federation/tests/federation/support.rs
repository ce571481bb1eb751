//! Keys and messages that the tests share.

use std::sync::LazyLock;

use bergshamra::{DsigContext, KeysManager};
use homerealm_federation::saml::idp::{self, Cipher, Encryption, ResponseOptions, Signed};
use homerealm_federation::saml::{self, Assertion, Certificate, Expectations, KeyPair, Request, ServiceProvider};
use homerealm_federation::{Failure, FailureCode};

/// 2026-01-01T00:00:00Z.
pub const NOW: i64 = 1_767_225_600_000;
pub const MINUTE: i64 = 60_000;
pub const ISSUER: &str = "https://idp.acme.example/saml";
pub const AUDIENCE: &str = "https://sso.app.example/saml/one";
pub const ACS: &str = "https://sso.app.example/saml/one/acs";
pub const REQUEST: &str = "_request1";
pub const ADDRESS: &str = "ada@acme.example";
pub const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
pub const INCLUSIVE: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";

pub static IDP: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate("idp", NOW).unwrap());
/// Made in 2001, so its certificate has expired.
pub static OTHER: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate("other", 1_000_000_000_000).unwrap());
pub static SP: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate("sp", NOW).unwrap());
static TRUSTED: LazyLock<[Certificate; 1]> = LazyLock::new(|| [certificate(&IDP)]);

pub fn certificate(key: &KeyPair) -> Certificate {
    Certificate::parse(&key.certificate_pem).unwrap()
}

pub fn bare(pem: &str) -> String {
    pem.lines().filter(|line| !line.starts_with("-----")).collect()
}

/// A new certificate for the same key, self-signed or from an authority.
pub fn reissue(key: &KeyPair, name: &str, authority: Option<(&KeyPair, &str)>) -> KeyPair {
    let params = |name: &str| {
        let mut params = rcgen::CertificateParams::default();
        params.distinguished_name = rcgen::DistinguishedName::new();
        params.distinguished_name.push(rcgen::DnType::CommonName, name);
        params
    };
    let private = |key: &KeyPair| rcgen::KeyPair::from_pem(&key.private_key_pem).unwrap();
    let (signer, signer_name) = authority.unwrap_or((key, name));
    let issuer = rcgen::Issuer::new(params(signer_name), private(signer));
    let certificate_pem = params(name).signed_by(&private(key), &issuer).unwrap().pem();
    KeyPair { certificate_pem, ..key.clone() }
}

pub fn sp() -> ServiceProvider {
    ServiceProvider { entity_id: AUDIENCE.into(), acs_url: ACS.into() }
}

pub fn expectations() -> Expectations<'static> {
    Expectations {
        idp_entity_id: ISSUER,
        certificates: &*TRUSTED,
        audience: AUDIENCE,
        recipient: ACS,
        request: Request::Solicited(REQUEST),
        allow_sha1: false,
        decryption_key: Some(&SP),
    }
}

/// A good response, after `change`.
pub fn response(change: impl FnOnce(&mut ResponseOptions)) -> String {
    let mut options = ResponseOptions::new(ISSUER, &sp(), ADDRESS, NOW);
    options.in_response_to = Some(REQUEST.into());
    options.assertion_id = "_a1".into();
    change(&mut options);
    idp::response(&options, &IDP).unwrap()
}

pub fn signed(part: Signed) -> String {
    response(|options| options.signed = part)
}

pub fn unsigned() -> String {
    signed(Signed::Nothing)
}

pub fn sign(xml: &str, part: Signed) -> String {
    idp::seal(xml, part, None, &IDP).unwrap()
}

/// Makes the first signature good again after an edit, with the algorithms that it names.
pub fn signed_again(xml: &str) -> String {
    signed_again_by(&IDP, xml)
}

pub fn signed_again_by(key: &KeyPair, xml: &str) -> String {
    let template = ["ds:DigestValue", "ds:SignatureValue"]
        .iter()
        .fold(xml.to_owned(), |template, name| edit(&template, element(xml, name), &format!("<{name}></{name}>")));
    let mut keys = KeysManager::new();
    keys.add_key(saml_rs::crypto::keys::load_private_key(&key.private_key_pem, None).unwrap());
    bergshamra::sign(&DsigContext::new(keys), &template).unwrap()
}

pub fn without_key_info(xml: &str) -> String {
    edit(xml, element(xml, "ds:KeyInfo"), "")
}

/// Gives the first signature's last transform a `PrefixList`.
pub fn listing_prefixes(xml: &str, prefixes: &str) -> String {
    let list = format!(r#"<ec:InclusiveNamespaces xmlns:ec="{EXCLUSIVE}" PrefixList="{prefixes}"/>"#);
    edit(xml, "/></ds:Transforms>", &format!(">{list}</ds:Transform></ds:Transforms>"))
}

/// Declares `count` namespaces of `length` bytes on the response, and puts `elements` empty ones in the assertion.
pub fn crowded(xml: &str, count: usize, length: usize, elements: usize) -> String {
    let declarations: String = (0..count).map(|n| format!(r#" xmlns:p{n}="{n:u>length$}""#)).collect();
    let xml = edit(xml, "<samlp:Response", &format!("<samlp:Response{declarations}"));
    edit(&xml, "<saml:Subject>", &format!("{}<saml:Subject>", "<a/>".repeat(elements)))
}

/// An unsigned response whose every group declares its own namespaces, as Okta's and Shibboleth's do.
pub fn with_groups(count: usize) -> String {
    let typed = concat!(
        r#"<saml:AttributeValue xmlns:xs="http://www.w3.org/2001/XMLSchema" "#,
        r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="xs:string">"#
    );
    let xml = response(|options| {
        options.signed = Signed::Nothing;
        options.attributes = vec![("groups".into(), (0..count).map(|n| format!("group-{n}")).collect())];
    });
    xml.replace("<saml:AttributeValue>", typed)
}

/// As many as a connection may have. Only the last is the IdP's.
pub fn ten_certificates() -> Vec<Certificate> {
    let others = (1..saml::MAX_CERTIFICATES).map(|n| certificate(&reissue(&OTHER, &format!("other {n}"), None)));
    others.chain([certificate(&IDP)]).collect()
}

pub fn to_us(cipher: Cipher) -> Encryption {
    Encryption { certificate_pem: SP.certificate_pem.clone(), cipher }
}

/// Puts the first element called `name` in an encrypted one called `wrapper`.
pub fn with_encrypted(xml: &str, name: &str, wrapper: &str, cipher: Cipher) -> String {
    let plain = element(xml, name);
    edit(xml, plain, &idp::encrypt_part(wrapper, plain, &to_us(cipher)).unwrap())
}

pub fn validate(input: &str) -> Result<Assertion, Failure> {
    saml::validate_response(input, &expectations(), NOW)
}

#[track_caller]
pub fn refused(input: &str, code: FailureCode) -> Failure {
    let failure = validate(input).unwrap_err();
    assert_eq!(failure.code, code, "{failure}");
    failure
}

/// Replaces the first `from`, which must be there.
#[track_caller]
pub fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from} is not in {text}");
    text.replacen(from, to, 1)
}

/// The first element with this name, as written.
#[track_caller]
pub fn element<'a>(xml: &'a str, name: &str) -> &'a str {
    let start = [" ", ">"].iter().filter_map(|next| xml.find(&format!("<{name}{next}"))).min().unwrap();
    let close = format!("</{name}>");
    &xml[start..start + xml[start..].find(&close).unwrap() + close.len()]
}

#[track_caller]
pub fn assert_says(message: &str, words: &str) {
    assert!(message.contains(words), "\"{words}\" is not in: {message}");
}
