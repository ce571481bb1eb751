//! A finished sign-in as a client holds it: first as an authorization code, then as an access token.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Authorization;
use crate::deployment::clients;
use crate::organizations::memberships;
use crate::people::users;
use crate::people::users::reach::{Case, Receipt};
use crate::platform::clock::Millis;
use crate::platform::id::{ConnectionId, OrganizationId, UserId};
use crate::platform::store::{Item, Key, Placement, Tx, transact};
use crate::platform::token::Digest;
use crate::sign_in::sso::admission::{self, Admitted};
use crate::sign_in::sso::code;
use crate::sign_in::sso::round_trip::Purpose;
use crate::{Actor, App, Error, ErrorKind, Result, Secret};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Grant {
    pub authorization: Authorization,
    user_id: UserId,
    connection_id: ConnectionId,
    #[serde(default)]
    times_replaced: u32,
    organization_id: OrganizationId,
    is_address_trusted: bool,
    signed_in_at: Millis,
    /// The identity provider's word.
    #[serde(default)]
    pub authenticated_at: Option<Millis>,
    #[serde(default)]
    receipt: Option<Receipt>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Form {
    Code,
    AccessToken,
}

/// A bearer secret that stands for a grant.
#[derive(Serialize, Deserialize)]
pub(super) struct Bearer {
    form: Form,
    digest: Digest,
    pub grant: Grant,
    /// For a code that has been redeemed: the access token that it gave.
    pub redeemed_for: Option<Digest>,
    pub expires_at: Millis,
}

impl Item for Bearer {
    const TYPE: &'static str = "oauth_grant";

    fn key(&self) -> Key {
        self.form.key(&self.digest)
    }

    fn placement(&self) -> Placement {
        Placement::default().discard_at(self.expires_at)
    }
}

impl Form {
    pub fn key(self, digest: &Digest) -> Key {
        Key::new(format_args!("oauth#{digest}"), if self == Self::Code { "code" } else { "access_token" })
    }

    pub fn issue(self, tx: &mut Tx, grant: Grant, lifetime: Millis) -> Result<Secret> {
        let secret = Secret::generate("");
        tx.put(&Bearer {
            form: self,
            digest: secret.digest(),
            grant,
            redeemed_for: None,
            expires_at: tx.now + lifetime,
        })?;
        Ok(secret)
    }

    pub async fn find(self, tx: &mut Tx, secret: &Secret) -> Result<Option<Bearer>> {
        let bearer = tx.get::<Bearer>(self.key(&secret.digest())).await?;
        // A redeemed code grants nothing more, and can revoke its token for as long as it is stored.
        let counts = |bearer: &Bearer| bearer.redeemed_for.is_some() || tx.now < bearer.expires_at;
        Ok(bearer.filter(counts))
    }
}

/// The browser is back from the identity provider. If it is the one that began, returns where to send it.
pub async fn resume(app: &App, secret: &Secret, browser: Option<&Secret>) -> Result<String> {
    let over = || {
        let message = "This sign-in began in another browser, or took too long. Go back to the app and start again.";
        Error::new(ErrorKind::Malformed, "sign_in_expired", message)
    };
    transact!(&app.acting_as(Actor::System), |tx| {
        let code = code::take(tx, secret).await?.filter(|code| tx.now < code.expires_at).ok_or_else(over)?;
        let Purpose::Provider(authorization) = &code.purpose else { return Ok(Err(over())) };
        let client = clients::find(tx, authorization.client_id)
            .await?
            .filter(|client| client.may_redirect_to(&authorization.redirect_uri));
        let is_same_browser = browser.is_some_and(|cookie| cookie.digest() == authorization.browser);
        // This refusal commits and so spends the code: whoever began must not finish as the person whom they lured.
        let Some(client) = client.filter(|_| is_same_browser) else { return Ok(Err(over())) };
        tx.cx.actor = Actor::Connection(code.connection_id);
        Ok(Ok(match admission::admit(tx, &code, Some(&client), authorization.organization_id).await? {
            Ok(Admitted { signed_in, receipt }) => {
                let grant = Grant {
                    authorization: authorization.clone(),
                    user_id: signed_in.user_id,
                    connection_id: signed_in.connection_id,
                    times_replaced: code.times_replaced,
                    organization_id: signed_in.organization_id,
                    is_address_trusted: signed_in.email_address.is_some(),
                    signed_in_at: tx.now,
                    authenticated_at: code.asserted.authenticated_at.map(|at| at.min(tx.now)),
                    receipt: Some(receipt),
                };
                authorization.reply(app, &[("code", Form::Code.issue(tx, grant, code::LIFETIME)?.expose())])
            }
            Err(refusal) => authorization.refusal(app, &refusal.failure),
        }))
    })?
}

impl Grant {
    /// The person's claims as of now, or `None` if the same sign-in would be refused now.
    pub async fn claims(&self, tx: &mut Tx) -> Result<Option<Map<String, Value>>> {
        let Some(client) = clients::find(tx, self.authorization.client_id).await? else { return Ok(None) };
        let connection = admission::serving(tx, self.connection_id, Some(&client), Some(self.organization_id)).await?;
        let Some(connection) = connection.filter(|connection| connection.times_replaced == self.times_replaced) else {
            return Ok(None);
        };
        let Some(user) = users::find(tx, self.user_id).await? else { return Ok(None) };
        let receipt =
            self.receipt.clone().or_else(|| Receipt::reconstructed(&user, &connection, self.is_address_trusted));
        let Some(receipt) = receipt else { return Ok(None) };
        if !Case::allows_token(tx, &connection, &user, &receipt).await? {
            return Ok(None);
        }
        let mut claims = Map::new();
        let mut claim =
            |name: &str, value: Option<String>| claims.extend(value.map(|value| (name.to_owned(), value.into())));
        claim("sub", Some(user.id.to_string()));
        claim("connection_id", Some(connection.id.to_string()));
        if let Some(membership) = memberships::find(tx, self.organization_id, user.id).await? {
            claim("org_id", Some(self.organization_id.to_string()));
            claim("org_role", Some(membership.role));
        }
        if self.authorization.has_scope("profile") {
            let names: Vec<_> = [&user.first_name, &user.last_name].into_iter().flatten().map(String::as_str).collect();
            claim("name", Some(names.join(" ")).filter(|name| !name.is_empty()));
            claim("given_name", user.first_name.clone());
            claim("family_name", user.last_name.clone());
            claim("picture", user.image_url.clone());
        }
        if let Some(address) =
            user.verified_address().filter(|_| self.is_address_trusted && self.authorization.has_scope("email"))
        {
            claim("email", Some(address.to_string()));
            claims.insert("email_verified".into(), true.into());
        }
        Ok(Some(claims))
    }
}
