//! AES-256-GCM and HMAC under keys derived from one piece of secret material.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::{hkdf, hmac};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::platform::token::random_bytes;
use crate::{Error, Result};

pub(crate) struct Cipher {
    sealing: LessSafeKey,
    hashing: hmac::Key,
}

impl Cipher {
    pub fn derive(material: &str) -> Result<Self> {
        let root = hkdf::Salt::new(hkdf::HKDF_SHA256, b"homerealm").extract(material.as_bytes());
        let sealing = root.expand(&[b"seal"], &AES_256_GCM).map_err(Error::internal)?;
        let hashing = root.expand(&[b"hash"], hmac::HMAC_SHA256).map_err(Error::internal)?;
        Ok(Self { sealing: LessSafeKey::new(UnboundKey::from(sealing)), hashing: hashing.into() })
    }

    /// The result opens only with the same `binding`, which names the item that holds it.
    pub fn seal(&self, binding: &str, plain: &[u8]) -> Result<String> {
        let nonce = random_bytes::<NONCE_LEN>();
        let mut buffer = plain.to_vec();
        self.sealing
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(binding), &mut buffer)
            .map_err(Error::internal)?;
        Ok(BASE64_STANDARD.encode([&nonce[..], &buffer].concat()))
    }

    pub fn open(&self, binding: &str, sealed: &str) -> Result<Vec<u8>> {
        let unreadable = || Error::internal(format_args!("the sealed value of {binding} does not open"));
        let mut bytes = BASE64_STANDARD.decode(sealed).map_err(|_| unreadable())?;
        let (nonce, body) = bytes.split_first_chunk_mut::<NONCE_LEN>().ok_or_else(unreadable)?;
        let plain = self.sealing.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(binding), body);
        Ok(plain.map_err(|_| unreadable())?.to_vec())
    }

    pub fn tag(&self, message: &str) -> String {
        hex::encode(hmac::sign(&self.hashing, message.as_bytes()))
    }

    pub fn has_tag(&self, message: &str, tag: &str) -> bool {
        hex::decode(tag).is_ok_and(|tag| hmac::verify(&self.hashing, message.as_bytes(), &tag).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_opens_only_under_its_key_and_binding() -> Result<()> {
        let cipher = Cipher::derive("one")?;
        let sealed = cipher.seal("item a", b"secret")?;
        assert_eq!(cipher.open("item a", &sealed)?, b"secret");
        assert!(cipher.open("item b", &sealed).is_err());
        assert!(Cipher::derive("two")?.open("item a", &sealed).is_err());
        assert_ne!(cipher.seal("item a", b"secret")?, sealed);
        Ok(())
    }
}
