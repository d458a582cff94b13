//! What a worker is asked, and what it answers.

use std::rc::Rc;

use serde::Serialize;

use super::{
    data::{Data, Pairs},
    log_levels::Threshold,
};

/// What a worker needs to know of a function in order to call it.
pub(crate) struct Signature {
    pub(crate) name: String,
    pub(crate) trigger: Port,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
    pub(crate) user_logs: Threshold,
}

/// One binding, as the function's code sees it.
pub(crate) struct Port {
    pub(crate) name: String,
    pub(crate) is_binary: bool,
    /// An output that answers the trigger's caller, as HTTP's does, and is not stored anywhere.
    pub(crate) is_response: bool,
}

pub(crate) struct Call {
    pub(crate) function: Rc<Signature>,
    pub(crate) invocation_id: String,
    pub(crate) inputs: Pairs<Option<Data>>,
    pub(crate) trigger_data: Pairs<Data>,
    pub(crate) trace: Trace,
    pub(crate) retry: Option<RetryState>,
}

/// The W3C trace context that a request brought.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    pub(crate) parent: Option<String>,
    pub(crate) state: Option<String>,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RetryState {
    pub(crate) count: u32,
    pub(crate) max_count: i64,
    pub(crate) last_error: Option<String>,
}

#[derive(Default)]
pub(crate) struct Reply {
    pub(crate) outputs: Pairs<Data>,
    pub(crate) returned: Option<Data>,
}

impl Signature {
    pub(crate) fn has_stored_output(&self) -> bool {
        self.outputs.iter().any(|output| !output.is_response)
    }
}
