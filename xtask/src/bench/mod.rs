//! Compares a release build with its peers, on loopback. Each pair runs interleaved, and medians are reported.

mod broker;
mod cli;
mod dashboard;
mod dotnet;
mod durable;
mod files;
mod java;
mod messaging;
mod powershell;
mod relay;
mod saving;
mod serving;
mod storage;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::Result;

use crate::{
    ci,
    shell::{Run, command, root, target},
};

type Group = fn(&Bench) -> Result<()>;
const GROUPS: &[(&str, Group)] = &[
    ("cli", cli::run),
    ("start", serving::start),
    ("save", saving::run),
    ("load", serving::load),
    ("dashboard", dashboard::run),
    ("relay", relay::run),
    ("dotnet", dotnet::run),
    ("java", java::run),
    ("powershell", powershell::run),
    ("released", serving::released),
    ("storage", storage::run),
    ("durable", durable::run),
    ("messaging", messaging::run),
    ("broker", broker::run),
    ("install", files::install),
    ("pack", files::pack),
    ("size", files::size),
];

struct Bench {
    scratch: tempfile::TempDir,
    /// Where the peers are installed.
    peers: PathBuf,
    executables: Vec<PathBuf>,
}

pub(crate) fn run(chosen: &[String]) -> Result<()> {
    let bench = Bench { executables: crate::dist::build()?, peers: install_peers()?, scratch: tempfile::tempdir()? };
    bench.func("", "workload install host python node custom").read()?;
    println!("| Measure | func | Against | Ratio | Target |\n|---|---|---|---|---|");
    GROUPS
        .iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|wanted| wanted == name))
        .try_for_each(|(_, group)| group(&bench))
}

fn install_peers() -> Result<PathBuf> {
    let missing: Vec<&str> = ["hyperfine", "wrk", "zip", "unzip", "curl"]
        .into_iter()
        .filter(|tool| command("which", tool).read().is_err())
        .collect();
    if !missing.is_empty() {
        let elevate = if command("id", "-u").read()?.trim() == "0" { "env" } else { "sudo" };
        command(elevate, "apt-get update").run()?;
        command(elevate, "apt-get install --yes").args(missing).run()?;
    }
    ci::install_packages()?;
    let peers = target().join("peers");
    ci::unless_current("xtask/bench/requirements.txt", &peers.join("venv"), || {
        command("python3", "-m venv").arg(peers.join("venv")).read()?;
        command(peers.join("venv/bin/pip"), "install --requirement xtask/bench/requirements.txt").read()
    })?;
    ci::unless_current("xtask/bench/package.json", &peers.join("node_modules"), || {
        fs::copy("xtask/bench/package.json", peers.join("package.json"))?;
        command("npm", "install --no-audit --no-fund").current_dir(&peers).read()
    })?;
    Ok(peers)
}

impl Bench {
    fn path(&self, path: &str) -> PathBuf {
        self.scratch.path().join(path)
    }

    fn command(&self, folder: &str, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = command(program.as_ref(), arguments);
        command
            .current_dir(self.path(folder))
            .env("FUNC_CLI_Workloads__Home", self.path("home"))
            .env("VIRTUAL_ENV", self.peers.join("venv"));
        // Node reads those certificates at every start, which would hide the differences.
        command.env("FUNC_CLI_Workloads__DisableUpdateCheck", "true").env_remove("NODE_EXTRA_CA_CERTS");
        command
    }

    fn func(&self, folder: &str, arguments: &str) -> Command {
        self.command(folder, &self.executables[0], arguments)
    }

    /// Copies something of the checkout into the scratch folder, afresh.
    fn copy(&self, from: &str, to: &str) -> Result<()> {
        self.command("", "rm", "-rf").arg(to).run()?;
        self.command("", "cp", "-RL").arg(root().join(from)).arg(to).run()
    }
}

/// Takes each measure in turn, round after round, and returns the samples of each.
fn interleaved<const N: usize>(
    rounds: usize,
    mut measures: [&mut dyn FnMut() -> Result<f64>; N],
) -> Result<[Vec<f64>; N]> {
    let mut samples = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (measure, samples) in measures.iter_mut().zip(&mut samples) {
            samples.push(measure()?);
        }
    }
    Ok(samples)
}

fn median(samples: impl Iterator<Item = f64>) -> f64 {
    let mut samples: Vec<f64> = samples.collect();
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn milliseconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let began = Instant::now();
    // Tearing the result down, a server for one, is not part of the time.
    work().map(|_kept| began.elapsed().as_secs_f64() * 1000.0)
}

/// The ratio is the median of each round's own, since a shared machine's speed drifts from round to round.
fn compare(measure: &str, ours: &[f64], peer: &str, theirs: &[f64], unit: &str, target: &str) {
    let shown = |samples: &[f64]| {
        let value = median(samples.iter().copied());
        format!("{value:.*} {unit}", if value < 50.0 { 1 } else { 0 })
    };
    let ratio = median(ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs));
    println!("| {measure} | {} | {peer}: {} | {ratio:.2} | {target} |", shown(ours), shown(theirs));
}

fn report(measure: &str, ours: &str, target: &str) {
    println!("| {measure} | {ours} | | | {target} |");
}

/// The sum of a field of `/proc/<id>/status`, in MiB, over a process and those of its descendants that are ours.
fn memory(id: &str, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
    let is_ours = fs::read_link(format!("/proc/{id}/exe"))
        .is_ok_and(|path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("func")));
    let own = status
        .split_once(field)
        .filter(|_| is_ours)
        .and_then(|(_, rest)| rest.split_whitespace().nth(1)?.parse::<f64>().ok());
    let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
    let children: String =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    own.unwrap_or_default() / 1024.0 + children.split_whitespace().map(|child| memory(child, field)).sum::<f64>()
}
