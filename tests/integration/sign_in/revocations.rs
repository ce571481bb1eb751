//! A sign-in locks nothing, and remembers which items to read. Yet whatever is revoked between two steps stops it.

use serde_json::{Value, json};
use support::id;
use support::tenant::{Tenant, joins};

use super::crowd::{Crowd, Flow};
use super::sso::{Acme, path};

#[derive(Clone, Copy, Debug)]
enum Revocation {
    DisableConnection,
    DeleteConnection,
    UnverifyDomain,
    DeleteOrganization,
}

#[tokio::test]
async fn a_revocation_that_was_answered_before_a_step_stops_the_sign_in() {
    use Revocation::*;
    let acme = Acme::saml(Value::Null).await;
    let steps = [Flow::Api, Flow::Provider].map(|flow| (1..flow.steps().len()).map(move |before| (flow, before)));
    let cases = steps.into_iter().flatten().flat_map(|(flow, before)| {
        [DisableConnection, DeleteConnection, UnverifyDomain, DeleteOrganization].map(|what| (flow, before, what))
    });
    for (number, (flow, before, revocation)) in cases.enumerate() {
        let domain = format!("customer{number}.example");
        let tenant = Tenant::new(&acme, &domain, joins()).await;
        let connection = acme.world.connection(&tenant.id, &[&domain], Value::Null).await;
        let ann = [format!("ann@{domain}")];
        Crowd::through(&acme, flow, &ann).await.arrived().await;

        let mut crowd = Crowd::new(&acme, flow, &ann);
        let (earlier, later) = flow.steps().split_at(before);
        for &step in earlier {
            crowd.take(step).await;
        }
        assert!(!crowd.has_failed());
        match revocation {
            DisableConnection => acme.patch(&path(&connection), json!({"enabled": false})).await.expect(200),
            DeleteConnection => acme.delete(&path(&connection)).await.expect(204),
            UnverifyDomain => acme.patch(&tenant.domain, json!({"verified": false})).await.expect(200),
            DeleteOrganization => acme.delete(&tenant.path).await.expect(204),
        };
        for &step in later {
            crowd.take(step).await;
        }
        assert!(crowd.has_failed(), "{revocation:?} of {} before {:?}", id(&connection), later[0]);
    }
}
