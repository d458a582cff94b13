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
    /// The name of its trigger's binding.
    pub(crate) trigger: String,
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

impl Trace {
    /// The context of an invocation within this trace, or within a new one. The caller's choice to sample is kept.
    pub(crate) fn child(self, samples_new_traces: bool) -> Self {
        let caller = self.parent.as_deref().and_then(parse_trace_parent);
        let (trace_id, flags) = caller.unwrap_or_else(|| (fastrand::u128(1..), samples_new_traces.into()));
        let parent = format!("00-{trace_id:032x}-{:016x}-{flags:02x}", fastrand::u64(1..));
        Self { parent: Some(parent), state: self.state.filter(|_| caller.is_some()) }
    }
}

/// The trace id and the flags.
fn parse_trace_parent(text: &str) -> Option<(u128, u8)> {
    let [version, trace_id, span_id, flags, ..] = text.trim().split('-').collect::<Vec<_>>()[..] else { return None };
    let is_well_formed = [version.len(), trace_id.len(), span_id.len(), flags.len()] == [2, 32, 16, 2];
    let trace_id = u128::from_str_radix(trace_id, 16).ok().filter(|&id| id != 0 && is_well_formed)?;
    Some((trace_id, u8::from_str_radix(flags, 16).ok()?))
}

impl Signature {
    pub(crate) fn has_stored_output(&self) -> bool {
        self.outputs.iter().any(|output| !output.is_response)
    }
}
