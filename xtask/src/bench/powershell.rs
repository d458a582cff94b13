//! The PowerShell worker, against `pwsh` doing nothing.

use std::{fs, thread};

use anyhow::{Result, anyhow, bail};

use super::{Bench, compare, interleaved, median, milliseconds, report, serving::wrk};
use crate::{
    shell::{Run, Server},
    toolchains::{Suite, Toolchains},
};

const FOLDER: &str = "powershell";

pub(super) fn run(bench: &Bench) -> Result<()> {
    let toolchains = Toolchains::find(&[Suite::PowerShell]);
    if let Some((_, reason)) = toolchains.missing.first() {
        bail!("there is no PowerShell to measure: {reason}");
    }
    bench.copy("tests/apps/powershell", FOLDER)?;
    bench.func(FOLDER, "workload install powershell").read()?;
    bench.func(FOLDER, "settings add FUNCTIONS_WORKER_RUNTIME powershell").read()?;
    let serve = || {
        let (mut start, log) = (bench.func(FOLDER, "start"), fs::File::create(bench.path("server.log"))?);
        let mut server = Server::start(toolchains.apply(&mut start).stderr(log.try_clone()?).stdout(log))?;
        server.wait_for("/api/greet?name=Ada", ", Ada!").map(|_| server)
    };
    let mut exit = bench.command(FOLDER, "pwsh", "-NoProfile -Command exit");
    toolchains.apply(&mut exit).env("POWERSHELL_TELEMETRY_OPTOUT", "1");
    // The first start compiles the worker.
    serve()?;

    let [ours, floor] = interleaved(21, [&mut || milliseconds(serve), &mut || milliseconds(|| exit.read())])?;
    compare("Start to first answer, PowerShell", &ours, "`pwsh -NoProfile -Command exit`", &floor, "ms", "at most 2.5");

    let rate = |server: Server| wrk(bench, &server, 32, 2).and_then(|_| Ok(wrk(bench, &server, 32, 4)? / 4.0));
    let together = |server: Server| milliseconds(|| nap_together(bench, server.port));
    let [rates, waits] = interleaved(3, [&mut || rate(serve()?), &mut || together(serve()?)])?;
    report("Requests, PowerShell", &format!("{:.0} a second", median(rates.into_iter())), "at least 500");
    let waited = format!("{:.0} ms", median(waits.into_iter()));
    report("Eight half-second calls together, PowerShell", &waited, "at most 1200 ms");
    Ok(())
}

/// Seven of the eight calls must open a runspace first.
fn nap_together(bench: &Bench, port: u16) -> Result<()> {
    let arguments = format!("--silent --fail --noproxy * http://127.0.0.1:{port}/api/nap");
    thread::scope(|scope| {
        let calls = [(); 8].map(|()| scope.spawn(|| bench.command("", "curl", &arguments).read()));
        calls.into_iter().try_for_each(|call| call.join().map_err(|_| anyhow!("a call panicked"))?.map(drop))
    })
}
