//! An orchestrator gets its whole history in one message of the protocol, which holds 32 MiB.

pub(crate) const PAYLOAD: usize = 4 << 20;
pub(crate) const HISTORY: usize = 16 << 20;
pub(crate) const CUSTOM_STATUS: usize = 16 << 10;

/// `what` begins the sentence.
pub(crate) fn check_payload(what: &str, payload: Option<&str>) -> Result<(), String> {
    match payload.map_or(0, str::len) {
        0..=PAYLOAD => Ok(()),
        size => Err(format!(
            "{what} is {size} bytes of JSON, and the limit is {} MiB. Store the data elsewhere, and pass its name.",
            PAYLOAD >> 20
        )),
    }
}

pub(crate) fn history_is_full() -> String {
    format!(
        "The history has passed its limit of {} MiB. Pass less data, split the work among sub-orchestrations, or \
         continue as new.",
        HISTORY >> 20
    )
}
