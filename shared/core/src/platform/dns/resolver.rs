//! The recursive resolver: the system's, or the configured one.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{LookupIpStrategy, NameServerConfig, ResolveHosts, ResolverConfig};
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::net::{DnsError, NetError};
use hickory_resolver::proto::op::ResponseCode;
use hickory_resolver::proto::rr::{Name, RData, Record, RecordType};

use crate::{App, Error, Result};

#[derive(Clone)]
pub(crate) struct Resolver(TokioResolver);

/// SERVFAIL, a refusal or silence, as opposed to "there is no such record".
#[derive(Debug, thiserror::Error)]
#[error("the DNS lookup failed")]
pub(crate) struct LookupFailed;

pub(crate) fn resolver(app: &App) -> Result<&Resolver> {
    app.resolver
        .get_or_init(|| Resolver::new(app.config.dns_resolver).map_err(Error::internal))
        .as_ref()
        .map_err(Clone::clone)
}

impl Resolver {
    fn new(address: Option<SocketAddr>) -> Result<Self, NetError> {
        let mut builder = match address {
            Some(address) => {
                let mut server = NameServerConfig::udp_and_tcp(address.ip());
                server.connections.iter_mut().for_each(|connection| connection.port = address.port());
                let config = ResolverConfig::from_name_servers(vec![server]);
                TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
            }
            None => TokioResolver::builder_tokio()?,
        };
        let options = builder.options_mut();
        options.cache_size = 0;
        options.positive_max_ttl = Some(Duration::ZERO);
        options.negative_max_ttl = Some(Duration::ZERO);
        options.timeout = Duration::from_secs(2);
        options.attempts = 1;
        options.try_tcp_on_error = true;
        options.use_hosts_file = ResolveHosts::Never;
        options.ip_strategy = LookupIpStrategy::Ipv4AndIpv6;
        Ok(Self(builder.build()?))
    }

    /// Each record's strings, joined. CNAMEs are followed.
    pub(super) async fn txt(&self, name: &str) -> Result<Vec<String>, LookupFailed> {
        Ok(self.records(name, RecordType::TXT).await?.iter().filter_map(txt_value).collect())
    }

    /// The name servers of `zone`; none if the name is not the top of a zone.
    pub(super) async fn name_servers(&self, zone: &str) -> Result<Vec<String>, LookupFailed> {
        let records = self.records(zone, RecordType::NS).await?;
        let owner = absolute(zone);
        let hosts = records.iter().filter_map(|record| match &record.data {
            RData::NS(host) if Some(&record.name) == owner.as_ref() => Some(host.0.to_ascii()),
            _ => None,
        });
        Ok(hosts.collect())
    }

    pub async fn addresses(&self, host: &str) -> Result<Vec<IpAddr>, LookupFailed> {
        match self.0.lookup_ip(absolute(host).ok_or(LookupFailed)?).await {
            Ok(lookup) => Ok(lookup.iter().collect()),
            Err(error) => nothing_if_absent(&error),
        }
    }

    async fn records(&self, name: &str, record_type: RecordType) -> Result<Vec<Record>, LookupFailed> {
        let Some(name) = absolute(name) else { return Ok(Vec::new()) };
        match self.0.lookup(name, record_type).await {
            Ok(lookup) => Ok(lookup.answers().to_vec()),
            Err(error) => nothing_if_absent(&error),
        }
    }
}

fn nothing_if_absent<T>(error: &NetError) -> Result<Vec<T>, LookupFailed> {
    match error {
        NetError::Dns(DnsError::NoRecordsFound(absent))
            if matches!(absent.response_code, ResponseCode::NXDomain | ResponseCode::NoError) =>
        {
            Ok(Vec::new())
        }
        _ => Err(LookupFailed),
    }
}

/// With its final dot, so that no search list is ever applied.
pub(super) fn absolute(name: &str) -> Option<Name> {
    Name::from_ascii(format!("{}.", name.trim_end_matches('.'))).ok()
}

pub(super) fn txt_value(record: &Record) -> Option<String> {
    match &record.data {
        RData::TXT(txt) => Some(String::from_utf8_lossy(&txt.txt_data.concat()).into_owned()),
        _ => None,
    }
}
