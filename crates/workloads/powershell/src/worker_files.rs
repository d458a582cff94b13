//! The worker's source and the scripts that prepare an app, which are compiled into the workload.

pub(crate) const WORKER: &[(&str, &str)] = &func_stack::worker_files![
    "compile.ps1",
    "main.ps1",
    "read-requirements.ps1",
    "save-module.ps1",
    "source/App.cs",
    "source/Call.cs",
    "source/Cmdlets.cs",
    "source/Connection.cs",
    "source/Contexts.cs",
    "source/Debugging.cs",
    "source/Function.cs",
    "source/Json.cs",
    "source/Log.cs",
    "source/ModulePath.cs",
    "source/Pool.cs",
    "source/Program.cs",
    "source/PushedOutputs.cs",
    "source/Result.cs",
    "source/Session.cs",
    "source/StreamLogs.cs",
    "source/Usings.cs"
];
