//! Commands that should feel instant.

use std::fs;

use anyhow::{Context, Result};

use super::{Bench, compare, interleaved};
use crate::shell::Run;

const BUNDLED: &str = "authoring azure custom dotnet durable eventgrid host host-microsoft java kubernetes mcp messaging node powershell python";

pub(super) fn run(bench: &Bench) -> Result<()> {
    bench.copy("examples/apps/python", "python")?;
    let func =
        |arguments: &str| bench.func("", arguments).env("FUNC_CLI_Workloads__Home", bench.path("crowded")).read();
    func(&format!("workload install {BUNDLED}"))?;
    let mut installed = BUNDLED.split(' ').count();
    for (count, target) in [(25, "at most 1"), (250, "at most 2")] {
        for number in std::mem::replace(&mut installed, count)..count {
            func(&format!("workload new tool{number} --language python"))?;
            func(&format!("workload pack tool{number} --output tool.nupkg"))?;
            func("workload install tool.nupkg")?;
        }
        for arguments in ["--help", "workload list"] {
            against_uv(bench, &format!("`func {arguments}`, {count} workloads"), arguments, target)?;
        }
        if count == 25 {
            against_uv(bench, "`func new --list`", "new --list", "at most 2")?;
        }
    }
    Ok(())
}

fn against_uv(bench: &Bench, measure: &str, arguments: &str, target: &str) -> Result<()> {
    let time = |line: String| {
        let mut hyperfine =
            bench.command("python", "hyperfine", "--shell=none --warmup 3 --runs 25 --export-csv ../times.csv");
        hyperfine.env("FUNC_CLI_Workloads__Home", bench.path("crowded")).arg(line).read()?;
        let table = fs::read_to_string(bench.path("times.csv"))?;
        let median = table.lines().nth(1).and_then(|row| row.split(',').nth(3)?.parse::<f64>().ok());
        Ok(median.context("hyperfine gave no median")? * 1000.0)
    };
    let [ours, uv] = interleaved(
        11,
        [&mut || time(format!("'{}' {arguments}", bench.executables[0].display())), &mut || {
            time(format!("'{}' --version", bench.peers.join("venv/bin/uv").display()))
        }],
    )?;
    compare(measure, &ours, "`uv --version`", &uv, "ms", target);
    Ok(())
}
