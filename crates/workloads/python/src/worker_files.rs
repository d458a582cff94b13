//! The worker's files, which are compiled into the workload.

pub(crate) const WORKER: &[(&str, &str)] = &func_stack::worker_files![
    "main.py",
    "func_worker/__init__.py",
    "func_worker/bindings.py",
    "func_worker/context.py",
    "func_worker/extensions.py",
    "func_worker/first_imports.py",
    "func_worker/invocation.py",
    "func_worker/loading.py",
    "func_worker/logs.py",
    "func_worker/pool.py",
    "func_worker/sdk_types.py",
    "func_worker/serving.py",
    "func_worker/signature.py",
    "func_worker/spare.py",
    "func_worker/streaming.py",
    "func_worker/tracing.py",
    "func_worker/wire.py"
];
