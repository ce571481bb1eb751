//! Applies the address policy to URLs, and to the very addresses that the client connects to.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use super::{AddressPolicy, Unreachable};
use crate::App;
use crate::platform::dns::{self, Resolver};

pub(super) fn parse(url: &str) -> Result<Url, Unreachable> {
    Url::parse(url).map_err(|_| Unreachable("it is not a whole URL".into()))
}

/// Judges all that can be known without DNS. Returns whether the URL is HTTPS.
pub(super) fn check_url(policy: &AddressPolicy, url: &Url) -> Result<bool, Unreachable> {
    let is_https = match url.scheme() {
        "https" => true,
        "http" if policy.allows_over(Ipv4Addr::LOCALHOST.into(), false) => false,
        _ => return Err(refusal(false)),
    };
    if !url.username().is_empty() || url.password().is_some() {
        return Err(Unreachable("the URL holds a user name or password".into()));
    }
    let literal: IpAddr = match url.host() {
        Some(Host::Ipv4(address)) => address.into(),
        Some(Host::Ipv6(address)) => address.into(),
        _ => return Ok(is_https),
    };
    if policy.allows_over(literal, is_https) { Ok(is_https) } else { Err(refusal(is_https)) }
}

/// Whether a request to `url` would be refused now. An HTTPS name that does not resolve yet passes.
pub(crate) async fn check_destination(app: &App, url: &str) -> Result<(), Unreachable> {
    let url = parse(url)?;
    let policy = &app.config.addresses;
    let is_https = check_url(policy, &url)?;
    let (Some(host), Ok(resolver)) = (url.domain(), dns::resolver(app)) else { return Ok(()) };
    let addresses = resolver.addresses(host).await.unwrap_or_default();
    if (addresses.is_empty() && is_https) || addresses.iter().any(|address| policy.allows_over(*address, is_https)) {
        return Ok(());
    }
    Err(refusal(is_https))
}

fn refusal(is_https: bool) -> Unreachable {
    Unreachable(
        if is_https { "its address is not on the public internet" } else { "only https:// URLs are called" }.into(),
    )
}

pub(super) struct GuardedResolver {
    pub resolver: Resolver,
    pub policy: AddressPolicy,
    pub is_https: bool,
}

impl Resolve for GuardedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let (resolver, policy, is_https) = (self.resolver.clone(), self.policy.clone(), self.is_https);
        Box::pin(async move {
            let mut addresses = resolver.addresses(name.as_str()).await.unwrap_or_default();
            if addresses.is_empty() {
                return Err(Unreachable(format!("the name {} does not resolve", name.as_str())).into());
            }
            addresses.retain(|address| policy.allows_over(*address, is_https));
            if addresses.is_empty() {
                return Err(refusal(is_https).into());
            }
            addresses.sort();
            Ok(Box::new(addresses.into_iter().map(|address| SocketAddr::new(address, 0))) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deployment_refuses_plain_http_credentials_and_private_literals_in_any_spelling() -> Result<(), Unreachable> {
        let policy = AddressPolicy { allowed_networks: Vec::new(), public: true };
        for url in [
            "http://idp.example/",
            "ftp://idp.example/",
            "https://user:pw@idp.example/",
            "https://127.0.0.1/",
            "https://2130706433/",
            "https://0x7f.1/",
            "https://[::ffff:7f00:1]/",
            "https://10.0.0.1:8443/",
        ] {
            assert!(check_url(&policy, &parse(url)?).is_err(), "{url}");
        }
        assert!(check_url(&policy, &parse("https://idp.example/metadata")?)?);
        Ok(())
    }
}
