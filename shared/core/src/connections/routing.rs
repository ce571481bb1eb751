//! Where an address signs in.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::organizations::routes::{self, Route};
use crate::ownership::domains::holder::{self, Holder};
use crate::platform::id::{ConnectionId, OrganizationId};
use crate::platform::input;
use crate::platform::names::{self, DomainName};
use crate::platform::store::Tx;
use crate::{Cx, Result};

/// The longest address, with room for Unicode.
pub(crate) const MAX_IDENTIFIER: usize = 320;

/// A verified domain that may route, with the active connections that list it.
pub(crate) struct Match {
    pub holder: Holder,
    pub routes: Vec<Route>,
}

pub(crate) async fn find(tx: &mut Tx, name: &DomainName) -> Result<Option<Match>> {
    tx.foresee_the_usual(("routing", name.as_str()));
    let Some(holder) = holder::routable(tx, name).await? else { return Ok(None) };
    let Some(all) = routes::peek(tx, holder.organization_id).await? else { return Ok(None) };
    let routes: Vec<_> = all.listing(holder.domain_id).filter(|route| route.is_active).cloned().collect();
    Ok((!routes.is_empty()).then_some(Match { holder, routes }))
}

pub(crate) async fn find_for_identifier(tx: &mut Tx, identifier: &str) -> Result<Option<Match>> {
    match names::domain_of(identifier) {
        Some(name) => find(tx, &name).await,
        None => Ok(None),
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RoutingQuery {
    /// An email address or a bare domain.
    identifier: String,
}

#[derive(Serialize, ToSchema)]
pub struct ConnectionChoice {
    id: ConnectionId,
    name: String,
}

impl From<&Route> for ConnectionChoice {
    fn from(route: &Route) -> Self {
        Self { id: route.id, name: route.name.clone() }
    }
}

/// Nulls and an empty list where no connection matches.
#[derive(Default, Serialize, ToSchema)]
pub struct Routing {
    organization_id: Option<OrganizationId>,
    /// The verified domain that matched.
    domain: Option<DomainName>,
    connections: Vec<ConnectionChoice>,
}

pub async fn look_up(cx: &Cx, query: &RoutingQuery) -> Result<Routing> {
    let identifier = input::line("identifier", &query.identifier, MAX_IDENTIFIER)?;
    Ok(match find_for_identifier(&mut cx.reader(), &identifier).await? {
        Some(Match { holder, routes }) => Routing {
            organization_id: Some(holder.organization_id),
            domain: Some(holder.name),
            connections: routes.iter().map(Into::into).collect(),
        },
        None => Routing::default(),
    })
}
