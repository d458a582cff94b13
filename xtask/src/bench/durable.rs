//! The Durable Functions engine: latency, fan-outs, a full hub, memory, and a long run of kills.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
};

use anyhow::{Context, Result, ensure};

use super::{Bench, compare, interleaved, median, milliseconds, report};
use crate::shell::{Run, Server, cargo, root};

const API: &str = "/runtime/webhooks/durabletask";
const CHAIN: &str = r#"{"name": "double", "input": 1, "times": 3}"#;
/// Stores the instance `first` 100,000 times more, with its history.
const FILL: &str = "import sqlite3, sys
hub = sqlite3.connect(sys.argv[1])
copies = 'WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < 100000)'
rest = 'execution, status, created, updated, skipped, output, origin'
hub.executescript(f'''
{copies} INSERT INTO instances (id, {rest}) SELECT 'copy' || n, {rest} FROM copies, instances WHERE id = 'first';
{copies} INSERT INTO history (instance, at, event) SELECT 'copy' || n, at, event FROM copies CROSS JOIN history
WHERE instance = 'first' ORDER BY n, key;''')
hub.close()";

pub(super) fn run(bench: &Bench) -> Result<()> {
    bench.func("", "workload install durable").read()?;
    for (folder, stack) in [("durable", "node"), ("full", "node"), ("durable-python", "python")] {
        bench.copy(&format!("tests/apps/durable-{stack}"), folder)?;
        fs::write(bench.path(folder).join("host.json"), r#"{"version": "2.0"}"#)?;
        if stack == "node" {
            fs::write(bench.path(folder).join("package.json"), r#"{"main": "index.js"}"#)?;
            bench.command(folder, "ln", "-s").arg(root().join("node_modules")).run()?;
        }
    }
    for (stack, folder) in [("Node", "durable"), ("Python", "durable-python")] {
        speed(&serve(bench, folder)?, stack)?;
    }
    full_hub(bench)?;
    let mut kills = cargo("test --locked -p func --test end-to-end kills_during_fan_outs");
    let passed = kills.env("DURABLE_KILLS", "200").read()?.contains("1 passed");
    ensure!(passed, "the test of kills did not run");
    report("Durable: 200 kills during fan-outs", "every instance ended once, with its output", "none is lost");
    Ok(())
}

fn speed(server: &Server, stack: &str) -> Result<()> {
    let [chains] = interleaved(51, [&mut || milliseconds(|| orchestrate(server, "call", CHAIN))])?;
    let measure = |what| format!("Durable: {what}, {stack}");
    report(&measure("three chained activities"), &format!("{:.1} ms", median(chains.into_iter())), "at most 50 ms");
    let fan = |count: u32| milliseconds(|| orchestrate(server, "fan", &format!(r#"{{"count": {count}}}"#)));
    let [small, large] = interleaved(5, [&mut || fan(1000), &mut || fan(10_000)])?;
    report(&measure("a fan-out of 1,000"), &format!("{:.0} ms", median(small.iter().copied())), "at most 3 s");
    compare(&measure("a fan-out of 10,000"), &large, "of 1,000", &small, "ms", "at most 15");
    let peak = workload_peak(&server.child.id().to_string(), "durable").context("the engine is not running")?;
    report(&measure("the engine's peak memory"), &format!("{peak:.1} MiB"), "under 60 MiB");
    Ok(())
}

fn full_hub(bench: &Bench) -> Result<()> {
    for folder in ["durable", "full"] {
        orchestrate(&serve(bench, folder)?, "call/first", CHAIN)?;
    }
    let file = bench.command("", "find", "home -path */full-*/*.sqlite").read()?;
    bench.command("", "python3", "-c").arg(FILL).arg(file.trim()).read()?;
    let start = |folder| milliseconds(|| serve(bench, folder));
    let [full, small] = interleaved(11, [&mut || start("full"), &mut || start("durable")])?;
    compare("Durable: `func start` with 100,000 instances", &full, "with a few", &small, "ms", "at most 2");
    let (full, small) = (serve(bench, "full")?, serve(bench, "durable")?);
    ensure!(ask(&full, "GET instances/copy100000", "")?.contains("Completed"), "the hub was not filled");
    for (what, line, body) in
        [("a new instance", "POST orchestrators/call?timeout=60", CHAIN), ("a status", "GET instances/first", "")]
    {
        let time = |server| milliseconds(|| ask(server, line, body));
        let [full, small] = interleaved(101, [&mut || time(&full), &mut || time(&small)])?;
        compare(&format!("Durable: {what} among 100,000"), &full, "among a few", &small, "ms", "at most 2");
    }
    Ok(())
}

fn serve(bench: &Bench, folder: &str) -> Result<Server> {
    let log = fs::File::create(bench.path(&format!("{folder}.log")))?;
    let mut command = bench.func(folder, "start");
    let mut server =
        Server::start(command.env("VIRTUAL_ENV", root().join(".venv")).stderr(log.try_clone()?).stdout(log))?;
    server.wait_for(&format!("{API}/instances/absent"), "No instance").map(|_| server)
}

fn orchestrate(server: &Server, name: &str, input: &str) -> Result<()> {
    let output = ask(server, &format!("POST orchestrators/{name}?timeout=600"), input)?;
    ensure!(output.parse::<u64>().is_ok(), "`{name}` did not complete: {output}");
    Ok(())
}

/// Gives the body of a 200.
fn ask(server: &Server, line: &str, body: &str) -> Result<String> {
    let (mut stream, mut answer) = (TcpStream::connect(("127.0.0.1", server.port))?, String::new());
    let (line, length) = (line.replace(' ', &format!(" {API}/")), body.len());
    let request =
        format!("{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}");
    stream.write_all(request.as_bytes())?;
    stream.read_to_string(&mut answer)?;
    ensure!(answer.starts_with("HTTP/1.1 200"), "{line} gave {answer}");
    Ok(answer.split_once("\r\n\r\n").unwrap_or_default().1.to_owned())
}

/// In MiB, of a workload among a process's descendants.
pub(super) fn workload_peak(id: &str, alias: &str) -> Option<f64> {
    if fs::read_link(format!("/proc/{id}/exe")).is_ok_and(|path| path.ends_with(format!("func-workload-{alias}"))) {
        return Some(super::memory(id, "VmHWM"));
    }
    let threads = fs::read_dir(format!("/proc/{id}/task")).ok()?.flatten();
    let children: String =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    children.split_whitespace().find_map(|child| workload_peak(child, alias))
}
