/// Why a call did not succeed.
#[derive(Clone)]
pub(crate) struct Failure {
    /// The text to log.
    pub(crate) message: String,
    pub(crate) cause: Cause,
    /// The error's own message, without its stack, if the worker told it apart.
    pub(crate) summary: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    /// The function's own code failed.
    Function,
    /// One of its bindings failed, or its time ran out.
    Host,
    /// The worker died under it. Unless it `was_alone`, another call may be to blame.
    Crash { was_alone: bool },
    /// There was no worker to run it.
    NoWorker,
}

impl Failure {
    pub(crate) fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { message: message.into(), cause, summary: None }
    }

    pub(crate) fn crash() -> Self {
        Self::new(Cause::Crash { was_alone: false }, "The worker process ended during the call.")
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::new(Cause::Host, message)
    }
}
