//! How `/oauth/authorize` finds the connection: by its parameters, or by asking.

use support::id;
use support::sso_flow::{error_of, hidden_fields, passed, register_client, unescape};
use support::tenant::{Tenant, joins};

use super::*;

async fn ask(acme: &Acme, changes: Value) -> Answer {
    authorize(acme, merged(json!({"login_hint": null}), changes)).await
}

/// The ids of the connections that the page has a button for.
#[track_caller]
fn buttons(page: &Answer) -> Vec<&str> {
    assert_eq!(page.status, 200, "{}", page.header("location"));
    page.text.split(r#"name="connection" value=""#).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

/// Submits the page's form that has a field called `name`.
async fn submit(acme: &Acme, page: &Answer, name: &str, value: &str) -> Answer {
    let form = page.text.split("<form").find(|form| form.contains(&format!(r#"name="{name}""#))).unwrap();
    let fields = [hidden_fields(form), vec![(name.into(), value.into())]].concat();
    post_form(&acme.anonymous(), "/oauth/authorize", &fields).await
}

#[track_caller]
fn assert_goes_to(acme: &Acme, departure: &Answer, connection: &Value) {
    assert_eq!(SamlVisit::sent_by(acme, departure).sp.acs_url, connection["saml_acs_url"]);
}

#[tokio::test]
async fn a_typed_address_carries_the_whole_request_on() {
    let acme = Acme::saml(Value::Null).await;
    let page = ask(&acme, merged(pkce(), json!({"nonce": "n&1"}))).await;
    assert!(buttons(&page).is_empty() && page.text.contains("Work email"));
    let back = come_back(&acme, &submit(&acme, &page, "login_hint", " Alice@ACME.example ").await, ALICE, &[]).await;
    assert_eq!(passed(&back, "state"), "the state");
    let tokens = exchange(&acme, &code_of(&back), json!({"code_verifier": VERIFIER})).await.expect(200);
    assert_eq!(verified(&tokens, &jwks(&acme).await).unwrap()["nonce"], "n&1");
}

#[tokio::test]
async fn an_address_without_sso_gets_a_plain_message_and_a_way_back() {
    let acme = Acme::saml(Value::Null).await;
    let page = authorize(&acme, json!({"login_hint": "bob@globex.example"})).await;
    assert!(buttons(&page).is_empty() && page.text.contains("isn’t set up for this address"));
    let back = page.text.split("href=\"").find(|rest| rest.starts_with(REDIRECT_URL)).unwrap();
    let back = unescape(back.split('"').next().unwrap());
    assert!(back.contains("error=access_denied") && back.contains("&state=the+state"), "{back}");
    assert_goes_to(&acme, &submit(&acme, &page, "login_hint", ALICE).await, &acme.connection);
}

#[tokio::test]
async fn several_matches_get_a_picker() {
    let acme = Acme::saml(Value::Null).await;
    let second =
        acme.world.connection(&acme.tenant.id, &["acme.example"], json!({"display_name": "Contractors"})).await;
    acme.world.connection(&acme.tenant.id, &["acme.example"], json!({"enabled": false})).await;
    let page = authorize(&acme, Value::Null).await;
    for picker in [&page, &ask(&acme, json!({"organization": acme.tenant.id})).await] {
        assert_eq!(buttons(picker), [id(&acme.connection), id(&second)]);
    }
    assert!(page.text.contains("Continue with Contractors"));
    let departure = submit(&acme, &page, "connection", &id(&second)).await;
    assert_goes_to(&acme, &departure, &second);
    assert_eq!(passed(&departure, "login_hint"), ALICE);
}

#[tokio::test]
async fn a_connection_or_an_organization_is_named_by_id_or_slug() {
    let acme = Acme::saml(json!({"slug": "acme-okta"})).await;
    acme.patch(&acme.tenant.path, json!({"slug": "acme"})).await.expect(200);
    for named in [
        json!({"connection": acme.connection["id"]}),
        json!({"connection": "acme-okta"}),
        json!({"organization": acme.tenant.id}),
        json!({"organization": "acme"}),
    ] {
        assert_goes_to(&acme, &ask(&acme, named).await, &acme.connection);
    }
    let globex = Tenant::new(&acme, "globex.example", joins()).await;
    let page = authorize(&acme, json!({"organization": globex.id})).await;
    assert!(buttons(&submit(&acme, &page, "login_hint", ALICE).await).is_empty());
    let foreign = ask(&acme, json!({"organization": globex.id, "connection": "acme-okta"})).await;
    assert_eq!(error_of(&foreign), "invalid_request");
    acme.configure(json!({"enabled": false})).await;
    assert_eq!(error_of(&ask(&acme, json!({"connection": "acme-okta"})).await), "invalid_request");
}

#[tokio::test]
async fn a_button_shows_for_everyone_or_for_the_named_organization_while_the_connection_is_active() {
    let acme = Acme::saml(json!({"show_as_button": true, "icon_url": "https://idp.example/icon.png"})).await;
    let (globex, initech) = (acme.organization("Globex").await, acme.organization("Initech").await);
    let entry = json!({"organization_id": globex, "show_as_button": true});
    let theirs = acme.world.connection(&initech, &[], json!({"enabled_organizations": [entry]})).await;

    let page = ask(&acme, Value::Null).await;
    assert_eq!(buttons(&page), [id(&acme.connection)]);
    assert!(
        page.text.contains(r#"src="https://idp.example/icon.png""#) && page.text.contains("Continue with Test IdP")
    );
    assert_goes_to(&acme, &submit(&acme, &page, "connection", &id(&acme.connection)).await, &acme.connection);
    assert_eq!(buttons(&ask(&acme, json!({"organization": globex})).await), [id(&theirs)]);

    for (fields, shown) in
        [(json!({"enabled": false}), 0), (json!({"enabled": true}), 1), (json!({"show_as_button": false}), 0)]
    {
        acme.configure(fields).await;
        assert_eq!(buttons(&ask(&acme, Value::Null).await).len(), shown);
    }
}

#[tokio::test]
async fn a_client_that_the_connection_does_not_serve_cannot_reach_it_in_any_way() {
    let acme = Acme::saml(json!({"show_as_button": true})).await;
    let partner = register_client(&acme, json!({"first_party": false})).await;
    let assert_shut_out = async |client: &Value| {
        let request = |changes| ask(&acme, merged(json!({"client_id": client["id"]}), changes));
        for changes in [Value::Null, json!({"login_hint": ALICE}), json!({"organization": acme.tenant.id})] {
            assert!(buttons(&request(changes).await).is_empty());
        }
        assert_eq!(error_of(&request(json!({"connection": acme.connection["id"]})).await), "invalid_request");
    };
    assert_shut_out(&partner).await;
    acme.configure(json!({"is_domain_connection": true})).await;
    code_for_alice(&acme, json!({"client_id": partner["id"]})).await;

    let under_way = authorize(&acme, Value::Null).await;
    acme.configure(json!({"is_domain_connection": false, "enabled_clients": [partner["id"]]})).await;
    assert_eq!(error_of(&come_back(&acme, &under_way, ALICE, &[]).await), "access_denied");
    code_for_alice(&acme, json!({"client_id": partner["id"]})).await;
    assert_shut_out(&acme.client).await;
    acme.delete(&format!("/v1/clients/{}", id(&partner))).await.expect(204);
    assert_shut_out(&acme.client).await;
}

#[tokio::test]
async fn whatever_the_page_shows_stays_text() {
    const MARKUP: &str = r#""'><i>x</title>"#;
    let icon = format!("https://idp.example/{MARKUP}");
    let mut acme = Acme::saml(json!({"show_as_button": true, "display_name": MARKUP, "icon_url": icon})).await;
    acme.client = register_client(&acme, json!({"name": MARKUP})).await;
    let page = authorize(&acme, json!({"login_hint": MARKUP, "state": MARKUP, "nonce": MARKUP})).await;
    assert_eq!(buttons(&page).len(), 1);
    assert!(!page.text.contains("<i>") && !page.text.contains("\"'"), "{}", page.text);
    assert!(hidden_fields(&page.text).contains(&("state".into(), MARKUP.into())));
    assert!(page.header("content-security-policy").contains("frame-ancestors 'none'"));
}
