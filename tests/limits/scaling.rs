//! Prints what large input costs. It judges no figure.
//!
//! ```sh
//! cargo test --workspace --test limits -- --ignored --nocapture
//! ```

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use homerealm_federation::saml::KeyPair;
use serde_json::{Value, json};
use support::saml_idp::SamlVisit;
use support::world::IDP_KEY;

use crate::rig::{Functions, KB, MB, Request, Rig, metadata_with, response_with};

const RUNS: u32 = 5;

/// The nanoseconds for which the process has run. Unlike the time on a clock, other work on the machine adds none.
fn processor_time(pid: u32) -> u64 {
    let statistics = fs::read_to_string(format!("/proc/{pid}/schedstat")).unwrap();
    statistics.split(' ').next().unwrap().parse().unwrap()
}

fn peak_memory_kb(pid: u32) -> f64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

/// In a new process, after one call to warm it.
async fn print_row(rig: &Rig, name: &str, request: Request, expected: u16) {
    let mut functions = Functions::default();
    let function = functions.get(rig, request.0).await;
    function.call(&request.1).await.expect(expected);
    let before = processor_time(function.pid);
    for _ in 0..RUNS {
        function.call(&request.1).await.expect(expected);
    }
    let milliseconds = (processor_time(function.pid) - before) as f64 / 1e6 / f64::from(RUNS);
    let size = request.1.0["body"].as_str().unwrap().len().div_ceil(KB);
    println!(
        "| {name} | {size} KB | {expected} | {milliseconds:.1} ms | {:.1} MB |",
        peak_memory_kb(function.pid) / 1024.0
    );
}

/// Inclusive canonicalization goes through every namespace at every element.
fn made_costly(xml: &str) -> String {
    let declarations: String = (0..55).map(|number| format!(r#" xmlns:p{number}="{number:u>240}""#)).collect();
    xml.replace("http://www.w3.org/2001/10/xml-exc-c14n#", "http://www.w3.org/TR/2001/REC-xml-c14n-20010315")
        .replace("<samlp:Response", &format!("<samlp:Response{declarations}"))
        .replace("<saml:Subject>", &format!("{}<saml:Subject>", "<a/>".repeat(19_000)))
}

#[tokio::test]
#[ignore = "a measurement, not a test"]
async fn print_what_large_input_costs() {
    let Some(rig) = &Rig::start().await else { return };
    let path = format!("/v1/enterprise-connections/{}", rig.connection);
    let visit = SamlVisit::unsolicited(&rig.world, &rig.world.get(&path).await.expect(200));
    let check = async |xml: &str, is_good: bool| -> Request {
        let (target, body) = (format!("{path}/check-response"), json!({"saml_response": BASE64_STANDARD.encode(xml)}));
        assert_eq!(rig.world.post(&target, body.clone()).await.expect(200)["profile"].is_object(), is_good);
        ("sso", rig.event("POST", &target).json(&body))
    };
    let with_groups = |groups: usize| {
        let values = Vec::from_iter((0..groups).map(|number| format!("cn=group-{number},dc=acme,dc=example")));
        let xml = visit.response("alice@acme.example", |options| options.attributes = vec![("groups".into(), values)]);
        let (key_info, end) = (xml.find("<ds:KeyInfo").unwrap(), xml.find("</ds:Signature>").unwrap());
        [&xml[..key_info], &xml[end..]].concat()
    };
    let described = |claims| metadata_with(&r#"<Claim Uri="urn:claim"><Name>A claim</Name></Claim>"#.repeat(claims));
    let blocking = |count| -> Request {
        let names: Value = (0..count).map(|number| format!("d{number}.example")).collect();
        ("organizations", rig.event("PATCH", "/v1/settings").json(&json!({"blocked_domains": names})))
    };

    println!("\n| Input | Body | Status | Processor time | Peak memory |\n|---|--:|--:|--:|--:|");
    for groups in [20, 200, 2000] {
        print_row(rig, &format!("Signed SAML response, {groups} groups"), check(&with_groups(groups), true).await, 200)
            .await;
    }
    let others = (1..10).map(|_| KeyPair::generate("other-idp.example", visit.now).unwrap().certificate_pem);
    let certificates = Vec::from_iter(others.chain([IDP_KEY.certificate_pem.clone()]));
    rig.world.patch(&path, json!({"saml_idp_certificates": certificates})).await.expect(200);
    print_row(rig, "The same, with the last of 10 certificates", check(&with_groups(2000), true).await, 200).await;
    let name = "Forged, with 55 namespaces over 19,000 elements";
    print_row(rig, name, check(&made_costly(&with_groups(1)), false).await, 200).await;
    for claims in [100, 1000, 9000] {
        let request = rig.change_connection(json!({"saml_metadata_xml": described(claims)}));
        print_row(rig, &format!("Metadata, {claims} claims"), request, 200).await;
    }
    for count in [100, 1000] {
        print_row(rig, &format!("Settings, {count} blocked domains"), blocking(count), 200).await;
    }
    for keys in [60, 600] {
        let metadata: Value = (0..keys).map(|number| (format!("k{number}"), "v")).collect();
        let request = rig.new_organization(&json!({"name": "A", "metadata": metadata}).to_string());
        print_row(rig, &format!("Organization, {keys} `metadata` keys"), request, 201).await;
    }
    for (name, request, status) in [
        ("Body over 1 MB", rig.new_organization(&" ".repeat(MB + 1)), 413),
        ("JSON of 500,000 values", rig.new_organization(&format!("[{}0]", "0,".repeat(500_000))), 413),
        ("SAML response over 512 KB", rig.assertion(&response_with(&"a".repeat(512 * KB))), 400),
        ("SAML response, 70,000 deep", rig.assertion(&response_with(&"<a>".repeat(70_000))), 400),
        ("Upload over 4 MB", rig.upload(&"a".repeat(4 * MB), 0), 400),
    ] {
        print_row(rig, name, request, status).await;
    }
}
