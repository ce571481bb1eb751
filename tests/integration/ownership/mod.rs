//! Domains, the challenges that prove them, and who holds a name.

mod dns_challenges;
mod dns_monitor;
mod domain_ownership;
mod domain_races;
mod domains;
mod email_challenges;
mod ses_failures;
