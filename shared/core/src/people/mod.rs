//! Users and how they join: identities, whom a connection may reach, members, offers and enrollment.
//!
//! It may use `connections`, `ownership`, `organizations`, `deployment` and `platform`.

pub(crate) mod acting_user;
pub mod enrollment;
pub(crate) mod members;
pub mod offers;
pub mod users;
