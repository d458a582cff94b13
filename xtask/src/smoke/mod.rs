//! The main job from end to end, on any system and for any way of installing `func`.

mod scratch;

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use scratch::Scratch;

use crate::shell::{Run, command, eventually};

const GREETING: &str = "/api/greet?name=Ada";
const HOST: &str = "home/workloads/azure.functions.cli.workload.host";
const NODE: &str = "home/workloads/azure.functions.cli.workload.node";
const NEWER_VERSION: &str = "99.0.0";

/// Runs it with the `func` in a folder.
pub(crate) fn run_in(folder: &Path) -> Result<()> {
    run(&|| command(folder.join("func"), ""))
}

/// `launch` gives the command that starts `func`.
pub(crate) fn run(launch: &dyn Fn() -> Command) -> Result<()> {
    let scratch = Scratch::new(launch)?;
    scratch.write("feed/.keep", "")?;
    scratch.func("", "workload install host node python").run()?;
    let misuse = scratch.func("", "workload --no-such-flag").output()?.status;
    ensure!(misuse.code() == Some(2), "a wrong flag should exit with 2, not {misuse}");

    create(&scratch, "node")?;
    scratch.write("node/src/functions/probe.js", include_str!("probe.js"))?;
    leaves_nothing_when_killed(&scratch)?;
    let long_path = format!("{}data.txt", "a-deep-folder/".repeat(20));
    scratch.write(&format!("node/{long_path}"), "")?;
    pack(&scratch, "node", &["node_modules/@azure/functions/package.json", &long_path])?;
    changes_under_a_running_host(&scratch)?;

    create(&scratch, "python")?;
    let mut host = scratch.start("python")?;
    host.wait_for(GREETING, "Hello, Ada")?;
    scratch.replace("python/function_app.py", "Hello", "Saved")?;
    host.wait_for(GREETING, "Saved, Ada")?;
    host.interrupt()?;
    scratch.expect_no_process()?;
    pack(&scratch, "python", &[".python_packages/lib/site-packages/azure/functions/__init__.py"])?;
    scratch.func("", "doctor").run()?;
    println!("\nThe main job passed.");
    Ok(())
}

fn create(scratch: &Scratch<'_>, stack: &str) -> Result<()> {
    scratch.func("", &format!("init {stack} --stack {stack}")).run()?;
    scratch.func(stack, "new --template http --name greet").run()
}

fn pack(scratch: &Scratch<'_>, app: &str, expected: &[&str]) -> Result<()> {
    scratch.func(app, "pack --output ../app.zip").run()?;
    let zip = zip::ZipArchive::new(File::open(scratch.path("app.zip"))?)?;
    for name in expected.iter().chain(&["host.json"]) {
        ensure!(zip.index_for_name(name).is_some(), "the zip lacks {name}");
    }
    Ok(())
}

fn leaves_nothing_when_killed(scratch: &Scratch<'_>) -> Result<()> {
    let mut host = scratch.start("node")?;
    host.wait_for("/api/spawn", "spawned")?;
    let running = scratch.processes()?.join("\n");
    for part in ["--script-root", "func-workload-host", "setTimeout"] {
        ensure!(running.contains(part), "no process has {part} in its command line:\n{running}");
    }
    host.child.kill()?;
    scratch.expect_no_process()
}

/// A running program's files cannot be replaced or deleted on Windows, so both must wait until it has ended.
fn changes_under_a_running_host(scratch: &Scratch<'_>) -> Result<()> {
    publish_newer_host(scratch)?;
    let mut host = scratch.start("node")?;
    host.wait_for(GREETING, "Hello, Ada")?;
    scratch.func("", "workload update host --major --prune").run()?;
    scratch.func("", "workload uninstall node").run()?;
    scratch.replace("node/src/functions/greet.js", "Hello", "Saved")?;
    host.wait_for(GREETING, "Saved, Ada")?;
    // The worker from before the save goes first, so that its hook is not taken for the last one's.
    eventually("the old worker to stop", || Ok(scratch.path("terminated").exists()))?;
    fs::remove_file(scratch.path("terminated"))?;

    let status = host.interrupt()?;
    ensure!(status.code() == Some(130), "Ctrl-C should exit with 130, not {status}");
    ensure!(scratch.path("terminated").exists(), "Ctrl-C did not let the app's appTerminate hook run");
    scratch.expect_no_process()?;
    ensure!(!scratch.path(NODE).exists(), "the files of the uninstalled workload are still there");
    ensure!(only_child(&scratch.path(HOST))?.ends_with(NEWER_VERSION), "the host was not updated");
    Ok(())
}

/// The installed host again, under a later version.
fn publish_newer_host(scratch: &Scratch<'_>) -> Result<()> {
    let installed = only_child(&scratch.path(HOST))?;
    let executable = only_child(&only_child(&installed.join("tools"))?)?;
    let nuspec = format!(
        "<package><metadata><id>Azure.Functions.Cli.Workload.Host</id><version>{NEWER_VERSION}</version>\
         <tags>alias:host</tags><packageTypes><packageType name=\"FuncCliWorkload\" /></packageTypes>\
         </metadata></package>"
    );
    scratch.write("newer/host.nuspec", &nuspec)?;
    for file in [executable, installed.join("workload.json")] {
        let copy = scratch.path("newer").join(file.strip_prefix(&installed)?);
        fs::create_dir_all(copy.with_file_name(""))?;
        fs::copy(file, copy)?;
    }
    scratch.func("", "workload pack newer --output feed").run()
}

fn only_child(folder: &Path) -> Result<PathBuf> {
    let children: Vec<PathBuf> = fs::read_dir(folder)?.flatten().map(|child| child.path()).collect();
    let [only] = children.try_into().ok().with_context(|| format!("{} should hold one entry", folder.display()))?;
    Ok(only)
}
