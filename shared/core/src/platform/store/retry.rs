//! Which DynamoDB failures are worth another try, and how long to wait.

use std::time::Duration;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use tokio::time::Instant;

use crate::platform::error::with_causes;
use crate::{Error, Result};

/// Exponential waits with full jitter, within a number of tries and a span of time.
pub(crate) struct Backoff {
    tries_left: u32,
    ceiling_ms: u64,
    give_up_at: Instant,
}

impl Backoff {
    pub fn new(tries: u32) -> Self {
        Self { tries_left: tries, ceiling_ms: 10, give_up_at: Instant::now() + Duration::from_secs(12) }
    }

    /// For one call to DynamoDB.
    pub(super) fn for_call() -> Self {
        Self::new(9)
    }

    /// Waits and returns true, or returns false when it is time to give up.
    pub async fn wait(&mut self) -> bool {
        self.tries_left = self.tries_left.saturating_sub(1);
        if self.tries_left == 0 || Instant::now() >= self.give_up_at {
            return false;
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(1..=self.ceiling_ms))).await;
        self.ceiling_ms = (self.ceiling_ms * 2).min(500);
        true
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    ConditionFailed,
    /// Throttled. Nothing was written.
    Busy,
    /// Another transaction has one of the items. Nothing was written.
    Conflict,
    /// No usable answer: a write may have committed.
    Unanswered,
    /// Another try would get the same answer.
    Refused,
}

pub(super) struct Failure {
    pub fault: Fault,
    cause: String,
}

impl<E: ProvideErrorMetadata + std::error::Error + 'static> From<SdkError<E>> for Failure {
    fn from(error: SdkError<E>) -> Self {
        let status = error.raw_response().map(|response| response.status().as_u16());
        let fault = match (&error, error.code()) {
            (SdkError::ConstructionFailure(_), _) => Fault::Refused,
            (_, Some("ConditionalCheckFailedException")) => Fault::ConditionFailed,
            (_, Some("TransactionConflictException")) => Fault::Conflict,
            (_, Some("TransactionInProgressException")) => Fault::Unanswered,
            (
                _,
                Some(
                    "ThrottlingException"
                    | "ProvisionedThroughputExceededException"
                    | "RequestLimitExceeded"
                    | "TransactionCanceledException",
                ),
            ) => Fault::Busy,
            _ if status.is_some_and(|status| (400..500).contains(&status)) => Fault::Refused,
            _ => Fault::Unanswered,
        };
        Self { fault, cause: with_causes(&error) }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        tracing::error!(cause = failure.cause, "DynamoDB failed");
        Error::unavailable(match failure.fault {
            Fault::Refused => "DynamoDB refused the request. The log has its reason under this trace id.",
            _ => "DynamoDB is busy or cannot be reached. Try again.",
        })
    }
}

/// Repeats a call that is safe to repeat.
pub(super) async fn repeating<T, E, F>(call: impl Fn() -> F) -> Result<T, Failure>
where
    F: Future<Output = Result<T, SdkError<E>>>,
    E: ProvideErrorMetadata + std::error::Error + 'static,
{
    let mut backoff = Backoff::for_call();
    loop {
        let failure = match call().await {
            Ok(output) => return Ok(output),
            Err(error) => Failure::from(error),
        };
        if !matches!(failure.fault, Fault::Busy | Fault::Conflict | Fault::Unanswered) || !backoff.wait().await {
            return Err(failure);
        }
    }
}
