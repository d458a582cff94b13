//! `cargo xtask <task>`.
#![expect(clippy::print_stdout, clippy::print_stderr, reason = "this is a script")]

mod azure;
mod bench;
mod ci;
#[cfg(test)]
mod circles;
mod dist;
mod released;
mod shell;
mod smoke;
mod story;
mod toolchains;
mod windows;

use anyhow::{Result, bail};
use shell::{Run, cargo, target};

const USAGE: &str = "Usage: cargo xtask <task>

  demo          Build, then go from nothing to a running function in a scratch home
  ci [--all]    Install what the tests need, then run the linters and the tests; with --all, a missing toolchain fails
  azure         Run the tests of `func azure` with the real Azure CLI, against a mock on loopback
  released      Build the earlier releases that some tests run; ci does this too
  codegen       Write the schemas and the reference page from the code
  bench [ROWS]  Compare a release build with its peers; ROWS are groups that docs/performance.md names
  smoke         Build, then run the main job with Node and Python; this works on Linux, macOS and Windows
  windows       Build for Windows, and run the main job under Wine; with --unit-tests, those of the Windows code too
  dist          Write the archive, the wheel and the npm packages to target/dist, and try each;
                with --from FOLDER, of the executables there, which may be for another platform";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    std::env::set_current_dir(shell::root())?;
    match arguments.first().map(String::as_str) {
        Some("demo") => cargo("build --locked").run().and_then(|()| story::run(&target().join("debug"))),
        Some("ci") => ci::run(&arguments[1..]),
        Some("azure") => azure::run(),
        Some("released") => released::build(),
        Some("codegen") => cargo("run --locked --package codegen").run(),
        Some("bench") => bench::run(&arguments[1..]),
        Some("smoke") => cargo("build --locked").run().and_then(|()| smoke::run_in(&target().join("debug"))),
        Some("windows") => windows::run(&arguments[1..]),
        Some("dist") => dist::run(&arguments[1..]),
        _ => bail!(USAGE),
    }
}
