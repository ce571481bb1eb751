//! The domains that a connection lists. They are its organization's: there is one proof and one record of it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::manage::load_for_editing;
use super::{AttachedDomain, Connection};
use crate::deployment::terms::Permission;
use crate::organizations::access;
use crate::ownership::challenges::{self, ChallengePath, ChallengeView};
use crate::ownership::domains::{self, Domain, roster};
use crate::platform::events::EventType;
use crate::platform::id::{ConnectionId, DomainId, OrganizationId};
use crate::platform::input;
use crate::platform::names::DomainName;
use crate::platform::store::{Tx, transact};
use crate::{Cx, Error, ErrorKind, Result};

pub(crate) const MAX_DOMAINS: usize = 20;
const PARAM: &str = "domains";

#[derive(Serialize, ToSchema)]
#[schema(as = ConnectionDomain)]
pub(super) struct DomainEntry {
    domain_id: DomainId,
    domain: DomainName,
    is_primary: bool,
    verified: bool,
    verified_at: Option<i64>,
}

pub(super) fn entries(domains: &[Domain]) -> Vec<DomainEntry> {
    let entry = |(index, domain): (usize, &Domain)| DomainEntry {
        domain_id: domain.id,
        domain: domain.name.clone(),
        is_primary: index == 0,
        verified: domain.is_verified(),
        verified_at: domain.verification.as_ref().map(|verification| verification.verified_at),
    };
    domains.iter().enumerate().map(entry).collect()
}

#[derive(Serialize, ToSchema)]
#[schema(as = ConnectionDomains)]
pub struct DomainSetView {
    connection_id: ConnectionId,
    domains: Vec<DomainEntry>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DomainSetFields {
    domains: Vec<DomainChoice>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct DomainChoice {
    domain: String,
    /// With no primary, the first is.
    is_primary: Option<bool>,
}

/// The connection's domains, the primary first.
pub(crate) async fn load_domains(tx: &mut Tx, connection: &Connection) -> Result<Vec<Domain>> {
    peek_domains(tx, connection.organization_id, connection.domains.iter().map(|domain| domain.id).collect()).await
}

async fn peek_domains(tx: &mut Tx, organization: OrganizationId, ids: Vec<DomainId>) -> Result<Vec<Domain>> {
    tx.peek_all(ids.into_iter().map(|id| domains::key(organization, id)).collect()).await
}

async fn view(tx: &mut Tx, connection: &Connection) -> Result<DomainSetView> {
    Ok(DomainSetView { connection_id: connection.id, domains: entries(&load_domains(tx, connection).await?) })
}

pub async fn get(cx: &Cx, id: ConnectionId) -> Result<DomainSetView> {
    let tx = &mut cx.reader();
    let connection = super::load(tx, id).await?;
    view(tx, &connection).await
}

pub async fn replace(cx: &Cx, id: ConnectionId, fields: &DomainSetFields) -> Result<DomainSetView> {
    let (primaries, others): (Vec<_>, Vec<_>) =
        fields.domains.iter().partition(|choice| choice.is_primary == Some(true));
    if primaries.len() > 1 {
        return Err(Error::invalid(PARAM, "Only one domain can be primary."));
    }
    let names = parse_names(primaries.iter().chain(&others).map(|choice| choice.domain.as_str()))?;
    transact!(cx, |tx| {
        let before = load_for_editing(tx, id).await?;
        let mut connection = before.clone();
        attach(tx, &mut connection, &names).await?;
        super::save(tx, Some(&before), &mut connection).await?;
        view(tx, &connection).await
    })
}

pub(crate) fn parse_names<'a>(typed: impl Iterator<Item = &'a str>) -> Result<Vec<DomainName>> {
    let typed: Vec<_> = typed.collect();
    input::at_most(PARAM, typed.len(), MAX_DOMAINS)?;
    let names: Vec<_> =
        typed.into_iter().map(DomainName::parse).collect::<Result<_>>().map_err(|error| error.at(PARAM))?;
    input::distinct(PARAM, &names)?;
    Ok(names)
}

/// Makes `names` the connection's domains. A name that the organization lacks is added, unverified.
pub(crate) async fn attach(tx: &mut Tx, connection: &mut Connection, names: &[DomainName]) -> Result<()> {
    input::at_most(PARAM, names.len(), MAX_DOMAINS)?;
    let organization = connection.organization_id;
    let mut attached = Vec::new();
    for name in names {
        if !connection.domains.iter().any(|domain| domain.name == *name) {
            access::require_in(tx, organization, Permission::Domains).await?;
        }
        let id = match roster::id_of(tx, organization, name).await? {
            Some(id) => id,
            None => {
                let mut domain = roster::claim(tx, organization, name).await.map_err(|error| error.at(PARAM))?;
                domains::save(tx, None, &mut domain).await?;
                domain.id
            }
        };
        attached.push(AttachedDomain { id, name: name.clone() });
    }
    connection.domains = attached;
    Ok(())
}

pub(super) async fn announce_changes(
    tx: &mut Tx,
    organization: OrganizationId,
    before: &[AttachedDomain],
    after: &[AttachedDomain],
) -> Result<()> {
    let changed = before.iter().chain(after).filter(|domain| before.contains(domain) != after.contains(domain));
    let changed = changed.map(|domain| domain.id).collect();
    for domain in peek_domains(tx, organization, changed).await? {
        domains::announce(tx, EventType::DomainUpdated, &domain).await?;
    }
    Ok(())
}

async fn listed_domain(cx: &Cx, id: ConnectionId, name: &str) -> Result<Domain> {
    let tx = &mut cx.reader();
    let connection = super::load(tx, id).await?;
    let name = DomainName::parse(name).ok();
    let attached = connection.domains.iter().find(|attached| Some(&attached.name) == name.as_ref());
    let attached = attached.ok_or_else(|| Error::not_found("domain of this connection"))?;
    domains::load(tx, connection.organization_id, attached.id).await
}

pub async fn start_verification(cx: &Cx, id: ConnectionId, name: &str) -> Result<ChallengeView> {
    let domain = listed_domain(cx, id, name).await?;
    challenges::dns_txt::create(cx, domain.organization_id, domain.id, false).await
}

pub async fn confirm_verification(cx: &Cx, id: ConnectionId, name: &str) -> Result<ChallengeView> {
    let domain = listed_domain(cx, id, name).await?;
    let Some(challenge) = domain.current_challenge_id else {
        let message = format!("{} has no challenge to confirm. Start a verification first.", domain.name);
        return Err(Error::new(ErrorKind::NotFound, "resource_not_found", message));
    };
    challenges::get(cx, ChallengePath { organization: domain.organization_id, domain: domain.id, challenge }).await
}
