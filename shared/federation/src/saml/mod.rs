//! The service provider's side of SAML 2.0 web sign-in.
//!
//! `saml-rs` signs, verifies, encrypts and decrypts, through `bergshamra`. The rules on what a message
//! may look like and say are here, and read it with the same XML parser that the signature check uses.

mod assertion;
mod certificate;
mod certificate_file;
mod chain;
mod decryption;
mod encoding;
pub mod idp;
mod key_pair;
mod metadata;
mod namespaces;
mod person;
mod request;
mod response;
mod service_provider;
mod shape;
mod signature;
mod signer;
mod xml;

pub use assertion::{Assertion, Attribute};
pub use certificate::Certificate;
pub use certificate_file::read_certificates;
pub use chain::{signing_certificates, without_authorities};
pub use key_pair::KeyPair;
pub use metadata::{
    Binding, IdpMetadata, MAX_CERTIFICATES, MAX_METADATA_BYTES, MetadataError, parse_metadata, parse_metadata_for,
};
pub use request::{AuthnRequest, IdpEndpoint, authn_request};
pub use response::{
    Authentication, Expectations, MAX_RESPONSE_BYTES, Peek, Request, authenticate, peek, refusal, validate_response,
};
pub use service_provider::{ServiceProvider, sp_metadata};
pub use xml::MAX_XML_DEPTH;
