//! The worker's files, which are compiled into the workload.

pub(crate) const WORKER: &[(&str, &str)] = &func_stack::worker_files![
    "main.cjs",
    "code-cache.cjs",
    "core.cjs",
    "data.cjs",
    "durable.cjs",
    "invocation.cjs",
    "lazy-request.cjs",
    "loading.cjs",
    "plain-response.cjs",
    "private-fields.cjs",
    "sdk-types.cjs",
    "streaming.cjs",
    "v3.cjs",
    "wire.cjs"
];
