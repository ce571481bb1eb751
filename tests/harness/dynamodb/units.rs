//! The capacity that calls consume, as dynoxide reports it.

use serde_json::Value;

use super::Call;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Units {
    pub read: f64,
    /// With those of the indexes.
    pub write: f64,
    pub index_write: f64,
}

impl Units {
    /// Changes a call on its way, so that its answer says what it consumed.
    pub fn ask_for(call: &mut Call) {
        call.request["ReturnConsumedCapacity"] = "INDEXES".into();
    }

    /// Each call has been through `ask_for`, and has its answer.
    pub fn of<'a>(calls: impl IntoIterator<Item = &'a Call>) -> Self {
        let mut sum = Self::default();
        for call in calls {
            // A batch or a transaction has a list, with one entry for each table.
            let consumed = call.response["ConsumedCapacity"].get(0).unwrap_or(&call.response["ConsumedCapacity"]);
            let units = |of: &Value| of["CapacityUnits"].as_f64().unwrap_or_else(|| panic!("no units in {call:?}"));
            if !call.is_write() {
                sum.read += units(consumed);
            } else if call.response.get("__type").is_some() {
                // A refusal, such as a failed condition, does not say what it consumed. It costs one write unit.
                sum.write += 1.0;
            } else {
                sum.write += units(consumed);
                let indexes = consumed["GlobalSecondaryIndexes"].as_object().into_iter().flatten();
                sum.index_write += indexes.map(|(_, index)| units(index)).sum::<f64>();
            }
        }
        sum
    }
}
