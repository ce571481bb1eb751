//! The person whom a verified ID token names, with what only UserInfo has to say of them.

use homerealm_federation::oidc::{self, Claims, Discovery};
use homerealm_federation::{Failure, Profile};

use super::calls;
use crate::Result;
use crate::connections::Connection;
use crate::platform::store::Tx;
use crate::sign_in::sso::Asserted;

pub(super) async fn read(
    tx: &mut Tx,
    connection: &Connection,
    discovery: &Discovery,
    claims: Claims,
    access_token: Option<&str>,
) -> Result<Result<Asserted, Failure>> {
    let federation = &connection.federation;
    let authenticated_at = oidc::authenticated_at(&claims);
    let profile_of =
        |claims: &Claims| Profile::from_claims(claims, &federation.attribute_mapping, &federation.required_attributes);
    let asserted_of = |profile: Result<Profile, Failure>| {
        let mut asserted = Asserted::new(&discovery.issuer, profile?, federation)?;
        asserted.authenticated_at = authenticated_at;
        Ok(asserted)
    };
    let profile = profile_of(&claims);
    let is_whole = profile.as_ref().is_ok_and(|profile| {
        profile.first_name.is_some() && profile.mapped.len() == federation.attribute_mapping.len()
    });
    let lacks_verdict =
        !federation.ignores_email_verified && profile.as_ref().is_ok_and(|profile| profile.email_verified.is_none());
    let from_token = asserted_of(profile);
    let Some((endpoint, access_token)) = discovery.userinfo_endpoint.as_ref().zip(access_token) else {
        return Ok(from_token);
    };
    let unheard = from_token.clone().map(|mut asserted| {
        asserted.is_verdict_unheard = lacks_verdict;
        asserted
    });
    // No verdict is needed where none could create, link or change a user.
    if let Ok(asserted) = &unheard
        && is_whole
        && (!lacks_verdict || asserted.statement().is_as_before(tx, connection).await?)
    {
        return Ok(unheard);
    }
    // Some providers keep all but the subject out of the ID token.
    let merge = |answer: Vec<u8>| {
        let verdict = oidc::verdict_in_signed_userinfo(&answer).filter(|_| from_token.is_ok());
        oidc::merge_userinfo(claims, &verdict.unwrap_or(answer))
    };
    let answer = calls::userinfo(&tx.cx, endpoint, access_token).await;
    Ok(match answer.and_then(|answer| answer.map(merge).transpose()) {
        Ok(Some(merged)) => asserted_of(profile_of(&merged)),
        Ok(None) => from_token,
        Err(failure) => unheard.or(Err(failure)),
    })
}
