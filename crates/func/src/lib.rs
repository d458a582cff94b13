//! Lets several bundled workloads share one executable, which is far smaller and quicker to link than one for each.

use std::{
    env,
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use func_workload_sdk::{BUNDLED_PREFIX, DESCRIBE_ARGUMENT, Workload};

/// A workload's alias, and what makes it.
pub type Member = (&'static str, fn() -> Workload);

/// Installing copies the executable under one member's name, and that name says which of them to be.
pub fn serve_one_of(members: &[Member]) -> ExitCode {
    let mut arguments = env::args_os();
    let program = arguments.next().unwrap_or_default();
    let alias = Path::new(&program).file_stem().and_then(|name| name.to_str()?.strip_prefix(BUNDLED_PREFIX));
    if let Some((_, workload)) = members.iter().find(|(name, _)| Some(*name) == alias) {
        return workload().serve();
    }
    if arguments.next().is_some_and(|argument| argument == DESCRIBE_ARGUMENT) {
        let packages: Vec<_> = members.iter().filter_map(|(_, workload)| workload().package()).collect();
        return serde_json::to_writer(io::stdout(), &packages).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    let names: Vec<&str> = members.iter().map(|(name, _)| *name).collect();
    let _ = writeln!(
        io::stderr(),
        "This file holds workloads for `func`, the Azure Functions CLI: {}.\n\
         It is not run by hand. Keep it beside `func`, and install one with `func workload install <name>`.",
        names.join(", ")
    );
    ExitCode::FAILURE
}
