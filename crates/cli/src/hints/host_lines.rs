//! What `func` knows of the words that hosts use, which are those of Core Tools v4.

/// The category of what an app prints, which comes without an invocation id.
pub(crate) const PRINTED: &str = "Host.Function.Console";

/// The properties of a trigger that say where its work comes from.
pub(crate) const TRIGGER_SOURCES: [&str; 12] = [
    "schedule",
    "queueName",
    "topicName",
    "subscriptionName",
    "eventHubName",
    "path",
    "databaseName",
    "containerName",
    "topic",
    "toolName",
    "promptName",
    "uri",
];

const FOR_EDITORS: [&str; 3] =
    ["Worker process started and initialized", "Host lock lease acquired by instance ID", "Job host stopped"];

/// Whether a line is there only because editors wait for it.
pub(crate) fn is_for_editors(message: &str) -> bool {
    FOR_EDITORS.iter().any(|start| message.starts_with(start))
}

/// The function and the reason, in a line that says why one is not running.
pub(crate) fn function_in_error(message: &str) -> Option<(&str, &str)> {
    message.strip_prefix("The '")?.split_once("' function is in error: ")
}
