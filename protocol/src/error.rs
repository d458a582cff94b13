use std::fmt;

/// The JSON-RPC code of an error that is the user's to fix.
pub const USER_ERROR: i32 = -32010;
/// The JSON-RPC code of a request that stopped because it was cancelled.
pub const REQUEST_CANCELLED: i32 = -32800;
/// The JSON-RPC code of a request that the receiver does not know.
pub const METHOD_NOT_FOUND: i32 = -32601;

/// An error that is the user's to fix, with the way out. It is shown as it is, with no plea for a bug report.
#[derive(Debug, Clone, PartialEq)]
pub struct UserError {
    pub message: String,
    pub data: ErrorData,
}

crate::wire! {
    /// The `data` of an error with code -32010.
    #[derive(Default)]
    pub struct ErrorData {
        /// What to do about it.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub hint: Option<String>,
        /// What `func` exits with; 1 when absent.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub exit_code: Option<i32>,
    }
}

impl UserError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), data: ErrorData::default() }
    }

    /// An error in how the command was called, which exits with 2.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(message).exit_code(2)
    }

    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.data.hint = Some(hint.into());
        self
    }

    #[must_use]
    pub fn exit_code(mut self, code: i32) -> Self {
        self.data.exit_code = Some(code);
        self
    }
}

impl fmt::Display for UserError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for UserError {}
