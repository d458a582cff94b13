use func_protocol::UserError;

/// Adds a line to an error's hint.
pub(crate) fn with_hint(mut error: anyhow::Error, line: &str) -> anyhow::Error {
    let Some(known) = error.downcast_mut::<UserError>() else {
        return UserError::new(format!("{error:#}")).hint(line).into();
    };
    known.data.hint = Some(known.data.hint.iter().map(|hint| format!("{hint}\n")).collect::<String>() + line);
    error
}
