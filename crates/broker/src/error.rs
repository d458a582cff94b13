use std::fmt;

use func_protocol::UserError;

/// A failure of a workload, shown as `[name] error: …`.
#[derive(Debug, Clone)]
pub struct WorkloadError {
    pub workload: String,
    pub message: String,
    pub hint: Option<String>,
    pub exit_code: i32,
    /// The workload is at fault, not the user.
    pub is_bug: bool,
    /// The JSON-RPC code, if the workload answered with an error.
    pub code: Option<i32>,
}

impl WorkloadError {
    pub(crate) fn user(workload: &str, error: UserError) -> Self {
        Self {
            workload: workload.to_owned(),
            message: error.message,
            hint: error.data.hint,
            exit_code: failure_code(error.data.exit_code),
            is_bug: false,
            code: None,
        }
    }

    pub(crate) fn bug(workload: &str, message: String, hint: String, exit_code: Option<i32>) -> Self {
        let exit_code = failure_code(exit_code);
        Self { workload: workload.to_owned(), message, hint: Some(hint), exit_code, is_bug: true, code: None }
    }
}

/// A failure must never exit with 0, which is also what a shell makes of 256.
fn failure_code(code: Option<i32>) -> i32 {
    code.filter(|code| (1..=255).contains(code)).unwrap_or(1)
}

impl fmt::Display for WorkloadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for WorkloadError {}
