//! `func routes`: a command that calls `func` itself to learn about the app.

use std::process::{Command, ExitCode};

use func_workload_sdk::{CommandSpec, Context, Exit, Function, Result, RunCommand, UserError, Workload};

fn main() -> ExitCode {
    Workload::new("routes").command(CommandSpec::new("routes", "List the app's HTTP routes"), routes).serve()
}

fn routes(context: &Context, request: RunCommand) -> Result<Exit> {
    let mut func = Command::new(&context.session().cli.path);
    let listing = context.capture(func.args(["start", "--list", "--json"]).current_dir(&request.directory), None)?;
    if !listing.status.success() {
        return Err(UserError::new("the app does not load").hint("Run `func start` to see why").into());
    }
    let functions: Vec<Function> = serde_json::from_slice(&listing.stdout)?;
    functions.iter().filter_map(|function| function.url.as_ref()).for_each(|url| context.println(url));
    Ok(Exit::SUCCESS)
}
