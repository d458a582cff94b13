//! The worker's source, which is compiled into the workload.

pub(crate) const WORKER: &[(&str, &str)] = &func_stack::worker_files![
    "func/worker/Annotations.java",
    "func/worker/App.java",
    "func/worker/Arguments.java",
    "func/worker/Bindings.java",
    "func/worker/Call.java",
    "func/worker/Extensions.java",
    "func/worker/Failures.java",
    "func/worker/Function.java",
    "func/worker/Index.java",
    "func/worker/Json.java",
    "func/worker/Logs.java",
    "func/worker/Main.java",
    "func/worker/Refusal.java",
    "func/worker/Rehearsal.java",
    "func/worker/Request.java",
    "func/worker/Response.java",
    "func/worker/Results.java",
    "func/worker/Retry.java",
    "func/worker/Server.java",
    "func/worker/Slot.java",
    "func/worker/Trace.java",
    "func/worker/Wire.java",
    "rehearsal/Sample.java"
];
