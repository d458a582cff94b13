//! The README's story, from nothing to a running function and its zip.

use std::path::Path;

use anyhow::Result;

use crate::shell::{Run, Server, command, line};

/// Runs it with the `func` in a folder, in a scratch home.
pub(crate) fn run(binaries: &Path) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let func = |folder: &str, arguments: &str| {
        let mut func = command(binaries.join("func"), arguments);
        func.current_dir(scratch.path().join(folder)).env("FUNC_CLI_Workloads__Home", scratch.path().join("home"));
        func.env("FUNC_CLI_Workloads__DisableUpdateCheck", "true").env_remove("VIRTUAL_ENV");
        println!("\n$ {}", line(&func));
        func
    };
    func("", "workload install host python").run()?;
    func("", "init hello --stack python").run()?;
    func("hello", "new --template HttpTrigger --name greet").run()?;
    let answer = Server::start(&mut func("hello", "start"))?.wait_for("/api/greet?name=Ada", "200 OK")?;
    func("hello", "pack").run()?;
    println!("\nGET /api/greet?name=Ada answered: {answer}");
    Ok(())
}
