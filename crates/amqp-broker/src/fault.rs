//! Why something was not done.

pub(crate) type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub(crate) enum Fault {
    /// The client is told, and everything else goes on.
    Refused(Refusal),
    /// Undoes the whole round.
    Storage(rusqlite::Error),
}

#[derive(Debug)]
pub(crate) struct Refusal {
    pub(crate) condition: Condition,
    pub(crate) description: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Condition {
    Argument,
    Decode,
    Framing,
    Internal,
    MessageLockLost,
    MessageNotFound,
    NotAllowed,
    NotFound,
    NotImplemented,
    OutOfRange,
    ResourceLimit,
    SessionCannotBeLocked,
    SessionLockLost,
    Stolen,
    Stopping,
    Timeout,
    TooLarge,
}

impl Condition {
    pub(crate) fn because(self, description: impl Into<String>) -> Refusal {
        Refusal { condition: self, description: description.into() }
    }

    pub(crate) fn refuse<T>(self, description: impl Into<String>) -> Result<T> {
        Err(self.because(description).into())
    }

    /// Its name in AMQP, and its status in the answer to a request.
    pub(crate) fn on_the_wire(self) -> (&'static str, i32) {
        match self {
            Self::Argument => ("com.microsoft:argument-error", 400),
            Self::Decode => ("amqp:decode-error", 400),
            Self::Framing => ("amqp:connection:framing-error", 400),
            Self::Internal => ("amqp:internal-error", 500),
            Self::MessageLockLost => ("com.microsoft:message-lock-lost", 410),
            Self::MessageNotFound => ("com.microsoft:message-not-found", 404),
            Self::NotAllowed => ("amqp:not-allowed", 400),
            Self::NotFound => ("amqp:not-found", 404),
            Self::NotImplemented => ("amqp:not-implemented", 501),
            Self::OutOfRange => ("com.microsoft:argument-out-of-range", 400),
            Self::ResourceLimit => ("amqp:resource-limit-exceeded", 403),
            Self::SessionCannotBeLocked => ("com.microsoft:session-cannot-be-locked", 410),
            Self::SessionLockLost => ("com.microsoft:session-lock-lost", 410),
            Self::Stolen => ("amqp:link:stolen", 410),
            Self::Stopping => ("amqp:connection:forced", 503),
            Self::Timeout => ("com.microsoft:timeout", 408),
            Self::TooLarge => ("amqp:link:message-size-exceeded", 403),
        }
    }
}

pub(crate) fn lacks<T>(feature: &str) -> Result<T> {
    Condition::NotImplemented.refuse(format!("The local broker does not support {feature}."))
}

/// Sets a refusal apart from a failure of the store, so that `?` passes on only the latter.
pub(crate) fn refusal_of<T>(outcome: Result<T>) -> Result<std::result::Result<T, Refusal>> {
    match outcome {
        Ok(value) => Ok(Ok(value)),
        Err(Fault::Refused(refusal)) => Ok(Err(refusal)),
        Err(failure) => Err(failure),
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Storage(error)
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Refused(refusal) => formatter.write_str(&refusal.description),
            Self::Storage(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for Fault {}
