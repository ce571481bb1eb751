//! The table's shape. The SAM template declares the same, and a test compares the two.

pub const PARTITION_KEY: &str = "pk";
pub const SORT_KEY: &str = "sk";
pub const TYPE: &str = "type";
pub const TTL: &str = "ttl";
pub(super) const FORMAT: &str = "format";
pub(super) const REVISION: &str = "revision";
pub(super) const DATA: &str = "data";
pub(super) const COUNT_PREFIX: &str = "count_";

/// The version of the stored shapes that this release writes, and the newest that it reads.
pub(super) const FORMAT_VERSION: u32 = 1;

pub struct IndexSchema {
    pub name: &'static str,
    pub partition_key: &'static str,
    pub sort_key: &'static str,
}

/// All project keys only: a list finds keys in an index and reads the items from the table.
pub const INDEXES: [IndexSchema; 4] = [
    IndexSchema { name: "gsi1", partition_key: "gsi1pk", sort_key: "gsi1sk" },
    IndexSchema { name: "gsi2", partition_key: "gsi2pk", sort_key: "gsi2sk" },
    IndexSchema { name: "gsi3", partition_key: "gsi3pk", sort_key: "gsi3sk" },
    IndexSchema { name: "due", partition_key: "duepk", sort_key: "duesk" },
];
