//! However an admin holds a certificate, the connection trusts it alone, without its authorities.

use aws_sdk_dynamodb::types::AttributeValue;
use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm::local::TABLE;
use homerealm_core::Aws;
use homerealm_federation::saml::{Certificate, KeyPair, idp};
use serde_json::{Value, json};
use support::assistant::Ticket;
use support::browser::Browser;
use support::checks::{column, rows};
use support::saml_idp::{OTHER_KEY, SamlVisit, metadata};
use support::sso_flow::{Pending, error_of, register_client};
use support::table::Table;
use support::world::{DAY, IDP_KEY};
use support::{World, text};

use super::path;

const ROOT: &str = include_str!("certificate_files/root.pem");
const INTERMEDIATE: &str = include_str!("certificate_files/intermediate.pem");
const INTERMEDIATE_KEY: &str = include_str!("certificate_files/intermediate.test-only.key");
const LEAF: &str = include_str!("certificate_files/leaf.pem");
const LEAF_KEY: &str = include_str!("certificate_files/leaf.test-only.key");
const CER: &[u8] = include_bytes!("certificate_files/leaf.cer");
const P7B: &[u8] = include_bytes!("certificate_files/chain.p7b");
const PFX: &[u8] = include_bytes!("certificate_files/store.pfx");

fn bare(pem: &str) -> String {
    pem.lines().filter(|line| !line.starts_with('-')).collect()
}

fn pems(connection: &Value) -> Vec<String> {
    column(rows(&connection["saml_idp_certificates"]), "pem")
}

fn texts() -> Vec<String> {
    let p7b = BASE64_STANDARD.encode(P7B);
    vec![
        [LEAF, INTERMEDIATE, ROOT].concat(),
        [ROOT, INTERMEDIATE, LEAF].concat(),
        [LEAF, ROOT].concat(),
        format!("\u{feff}{INTERMEDIATE}{LEAF}# the end").replace('\n', "\r\n"),
        [LEAF, INTERMEDIATE].concat().replace('\n', "\\n"),
        format!("{}\n\n{}", bare(LEAF), bare(INTERMEDIATE)),
        format!("{INTERMEDIATE}{}", bare(LEAF)),
        include_str!("certificate_files/bag-attributes.pem").into(),
        include_str!("certificate_files/trusted.pem").into(),
        LEAF.replace("CERTIFICATE", "X509 CERTIFICATE"),
        BASE64_STANDARD.encode([LEAF, INTERMEDIATE].concat()),
        format!("-----BEGIN PKCS7-----\n{p7b}\n-----END PKCS7-----"),
        format!("-----BEGIN CERTIFICATE-----\n{p7b}\n-----END CERTIFICATE-----"),
    ]
}

fn binary_files() -> Vec<Vec<u8>> {
    let utf16 = format!("\u{feff}{LEAF}{INTERMEDIATE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    vec![CER.into(), P7B.into(), utf16, [b"subject=Z\xfcrich\n", LEAF.as_bytes()].concat()]
}

#[tokio::test]
async fn the_api_takes_the_leaf_alone_from_every_form() {
    let world = World::start().await;
    let path = path(&world.connection(&world.organization("Acme").await, &[], Value::Null).await);
    let encoded = binary_files().into_iter().map(|file| BASE64_STANDARD.encode(file));
    let single = texts().into_iter().chain(encoded).map(|text| json!([text]));
    for given in single.chain([json!([ROOT, bare(LEAF), INTERMEDIATE])]) {
        let changed = world.patch(&path, json!({"saml_idp_certificates": given})).await.expect(200);
        assert_eq!(pems(&changed), [LEAF], "{given}");
    }
    let pasted = [&OTHER_KEY.certificate_pem, LEAF, INTERMEDIATE].concat();
    let rollover = json!({"saml_idp_certificates": [pasted]});
    assert_eq!(pems(&world.patch(&path, rollover).await.expect(200)), [&OTHER_KEY.certificate_pem, LEAF]);
}

#[tokio::test]
async fn what_is_no_certificate_is_named_for_what_it_is() {
    let world = World::start().await;
    let path = path(&world.connection(&world.organization("Acme").await, &[], Value::Null).await);
    for (given, words) in [
        (BASE64_STANDARD.encode(PFX), "PKCS#12"),
        ([LEAF, LEAF_KEY].concat(), "private key"),
        (bare(LEAF_KEY), "private key"),
        (BASE64_STANDARD.encode(LEAF_KEY), "private key"),
        (LEAF.replace("CERTIFICATE", "CERTIFICATE REQUEST"), "CSR"),
        (metadata(), "metadata"),
        ([&LEAF[..300], INTERMEDIATE].concat(), "not a whole"),
        ([&LEAF[300..], INTERMEDIATE].concat(), "not a whole"),
    ] {
        let message =
            world.patch(&path, json!({"saml_idp_certificates": [given]})).await.invalid("saml_idp_certificates");
        assert!(message.contains(words), "{words}: {message}");
    }
}

#[tokio::test]
async fn metadata_gives_the_leaf_alone_however_it_lists_the_chain() {
    let world = World::start().await;
    let path = path(&world.connection(&world.organization("Acme").await, &[], Value::Null).await);
    let descriptor = |chain: &[&str]| {
        let chain: String = chain.iter().map(|text| format!("<X509Certificate>{text}</X509Certificate>")).collect();
        format!(
            r#"<md:KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>{chain}</X509Data></KeyInfo></md:KeyDescriptor>"#
        )
    };
    let (root, intermediate, leaf) = (&*bare(ROOT), &*bare(INTERMEDIATE), &*bare(LEAF));
    for keys in [
        descriptor(&[root, intermediate, leaf]),
        [leaf, intermediate, root].map(|one| descriptor(&[one])).concat(),
        descriptor(&[&[LEAF, INTERMEDIATE].concat()]),
    ] {
        let file =
            metadata().replace("signing", "encryption").replace("<md:SingleSignOn", &format!("{keys}<md:SingleSignOn"));
        assert_eq!(pems(&world.patch(&path, json!({"saml_metadata_xml": file})).await.expect(200)), [LEAF]);
    }
}

#[tokio::test]
async fn the_assistant_takes_the_leaf_alone_pasted_or_uploaded() {
    let world = World::start().await;
    world.set(json!({"rate_limits": {"assistant_per_address": 500, "assistant_per_deployment": 500}})).await;
    let mut admin = Ticket::new(&world, json!({})).await.start().await;
    let details = [("method", "typed"), ("saml_idp_entity_id", "urn:idp"), ("saml_sso_url", "https://idp.example/sso")];
    admin.choose("samlp").await.go("connect").await;
    let saved =
        async |admin: &mut Browser| admin.is_at("attributes").go("connect").await.values("saml_idp_certificates");
    for pasted in texts() {
        admin.submit(&[&details[..], &[("saml_idp_certificates", &pasted)]].concat()).await;
        assert_eq!(saved(&mut admin).await, [LEAF.trim()], "{pasted}");
    }
    for file in binary_files() {
        // The file replaces this one, which the box then shows.
        admin.submit(&[("saml_idp_certificates", &IDP_KEY.certificate_pem)]).await.go("connect").await;
        admin.upload(&[], "certificate_file", &file).await;
        assert_eq!(saved(&mut admin).await, [LEAF.trim()]);
    }
    for (file, words) in [(PFX, "PKCS#12"), (b"", "empty")] {
        assert!(admin.upload(&[], "certificate_file", file).await.error_beside("certificate_file").contains(words));
    }
    admin.upload(&[("saml_sso_url", "")], "certificate_file", CER).await.shows(422, "Choose it again");
}

/// Puts the certificates in the table as they are, like a release that kept authorities.
async fn store_unchecked(world: &World, pems: &[&str]) {
    let environment = &world.stack.function_env;
    let mut item = Table::of(environment).of_type("connection").await.remove(0);
    let certificates: Vec<_> = pems.iter().map(|pem| Certificate::parse(pem).unwrap()).collect();
    item.data["federation"]["idp"]["certificates"] = json!(certificates);
    item.attributes.insert("data".into(), AttributeValue::S(item.data.to_string()));
    let dynamodb = Aws::from_variables(environment).unwrap().dynamodb();
    dynamodb.put_item().table_name(TABLE).set_item(Some(item.attributes)).send().await.unwrap();
}

#[tokio::test]
async fn an_authority_that_is_already_stored_neither_signs_nor_hides_the_expiry() {
    let world = World::start().await;
    register_client(&world, Value::Null).await;
    let acme = world.organization("Acme").await;
    world.verified_domain(&acme, "acme.example", Value::Null).await;
    let path = path(&world.connection(&acme, &["acme.example"], Value::Null).await);
    store_unchecked(&world, &[INTERMEDIATE, LEAF]).await;

    let arrive = async |certificate: &str, key: &str| {
        let key = KeyPair { certificate_pem: certificate.into(), private_key_pem: key.into() };
        let pending = Pending::begin(&world, "alice@acme.example").await;
        let visit = SamlVisit::start(&world, &pending.start_url).await;
        (pending, visit.post(&idp::response(&visit.options("alice@acme.example"), &key).unwrap()).await)
    };
    assert_eq!(error_of(&arrive(INTERMEDIATE, INTERMEDIATE_KEY).await.1), "signature_invalid");
    let (pending, landing) = arrive(LEAF, LEAF_KEY).await;
    assert_eq!(pending.finish(&landing).await.expect(200)["status"], "complete");
    assert_eq!(pems(&world.get(&path).await.expect(200)), [LEAF]);

    world.advance((Certificate::parse(LEAF).unwrap().not_after - world.now()) as u64 / 1000 - DAY).await;
    let status = world.get(&format!("{path}/status")).await.expect(200);
    assert_eq!(text(&status["warnings"][0]["code"]), "certificate_expiring");
}
