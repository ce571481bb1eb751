//! The parts of a proxy before DynamoDB: what a call names, what it costs, and what it collides with.

mod call;
mod contention;
mod sequence;
mod units;

pub use call::{Call, Key, signer};
pub use contention::{Contention, cancellation, error};
pub use sequence::Sequence;
pub use units::Units;
