//! Which addresses we connect to when an outsider chose the name.

use std::net::IpAddr;
use std::sync::LazyLock;

use ipnet::IpNet;

/// IANA's special-purpose ranges. IPv6 outside 2000::/3 is refused as a whole.
static NOT_PUBLIC: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let ranges = [
        "0.0.0.0/8",
        "10.0.0.0/8",
        "100.64.0.0/10",
        "127.0.0.0/8",
        "169.254.0.0/16",
        "172.16.0.0/12",
        "192.0.0.0/24",
        "192.0.2.0/24",
        "192.88.99.0/24",
        "192.168.0.0/16",
        "198.18.0.0/15",
        "198.51.100.0/24",
        "203.0.113.0/24",
        "224.0.0.0/3",
        "::/3",
        "4000::/2",
        "8000::/1",
        "2001::/23",
        "2001:db8::/32",
        "2002::/16",
        "3fff::/20",
    ];
    ranges.iter().map(|range| range.parse().expect("a valid range")).collect()
});

#[derive(Clone)]
pub(crate) struct AddressPolicy {
    /// Private ranges that the operator has opened.
    pub allowed_networks: Vec<IpNet>,
    pub public: bool,
}

impl AddressPolicy {
    pub fn allows(&self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        let is_in = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&address));
        is_in(&self.allowed_networks) || (self.public && !is_in(&NOT_PUBLIC))
    }

    /// Plain HTTP never leaves the machine.
    pub fn allows_over(&self, address: IpAddr, is_https: bool) -> bool {
        self.allows(address) && (is_https || address.to_canonical().is_loopback())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn policy(networks: &[&str]) -> AddressPolicy {
        let allowed_networks = networks.iter().map(|network| network.parse().expect("a range")).collect();
        AddressPolicy { allowed_networks, public: true }
    }

    fn ip(text: &str) -> IpAddr {
        text.parse().expect("an address")
    }

    #[test]
    fn only_public_addresses_pass_by_default() {
        for refused in [
            "0.0.0.0",
            "10.1.2.3",
            "100.64.0.1",
            "127.0.0.1",
            "169.254.169.254",
            "172.31.255.255",
            "192.168.0.1",
            "198.19.0.1",
            "224.0.0.1",
            "255.255.255.255",
            "::",
            "::1",
            "::ffff:10.0.0.1",
            "::10.0.0.1",
            "64:ff9b::a00:1",
            "2001::1",
            "2002:a00:1::",
            "fd00:ec2::254",
            "fe80::1",
            "ff02::1",
        ] {
            assert!(!policy(&[]).allows(ip(refused)), "{refused}");
        }
        for public in ["1.2.3.4", "172.32.0.1", "100.128.0.1", "::ffff:1.2.3.4", "2600::1"] {
            assert!(policy(&[]).allows(ip(public)), "{public}");
        }
    }

    #[test]
    fn an_opened_range_opens_nothing_else() {
        let policy = policy(&["10.1.0.0/16"]);
        assert!(policy.allows(ip("10.1.2.3")));
        assert!(!policy.allows(ip("10.2.0.1")));
        assert!(!AddressPolicy { public: false, ..policy }.allows(ip("1.2.3.4")));
    }

    #[test]
    fn plain_http_is_for_opened_loopback_only() {
        let opened = policy(&["127.0.0.0/8", "10.0.0.0/8"]);
        assert!(opened.allows_over(ip("127.0.0.1"), false));
        assert!(!opened.allows_over(ip("10.0.0.1"), false));
        assert!(!opened.allows_over(ip("1.2.3.4"), false));
        assert!(!policy(&[]).allows_over(ip("127.0.0.1"), false));
    }
}
