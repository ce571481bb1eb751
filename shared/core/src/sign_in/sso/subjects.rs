//! Notices a subject that does not last. Such a person is known by their address alone.

use super::{Asserted, attempts};
use crate::Result;
use crate::connections::Connection;
use crate::platform::store::Tx;

/// Only a NameID can change unannounced: an admin who maps `subject` has chosen a lasting attribute.
pub(super) fn may_change(connection: &Connection, asserted: &Asserted) -> bool {
    let statement = asserted.statement();
    !statement.is_subject_persistent
        && !statement.is_subject_the_address()
        && !connection.federation.attribute_mapping.contains_key("subject")
}

/// Whether the subject lasts, as far as this answer, its user and the latest tests can tell.
pub(super) async fn lasts_in_test(tx: &mut Tx, connection: &Connection, asserted: &Asserted) -> Result<Option<bool>> {
    if !may_change(connection, asserted) {
        return Ok(Some(asserted.subject.is_some()));
    }
    if let Some(is_same) = attempts::had_same_subject(&tx.cx, connection.id, asserted).await? {
        return Ok(Some(is_same));
    }
    Ok(asserted.statement().has_another_subject(tx, connection).await?.then_some(false))
}

/// The same for a sign-in. `is_same` says whether its user has had this subject or another one here before.
pub(super) fn lasts_in_sign_in(connection: &Connection, asserted: &Asserted, is_same: Option<bool>) -> Option<bool> {
    match asserted.subject {
        None => Some(false),
        Some(_) => is_same.filter(|is_same| *is_same || may_change(connection, asserted)),
    }
}

/// Keeps it for the connection's readiness. It writes only when the answer is news.
pub(super) fn note(tx: &mut Tx, connection: &Connection, lasts: Option<bool>) -> Result<()> {
    if lasts != Some(connection.has_changing_subjects) {
        return Ok(());
    }
    let mut connection = connection.clone();
    connection.has_changing_subjects = !connection.has_changing_subjects;
    tx.put_afterwards(&connection)
}
