//! Starting, reloading and serving a hello-world app, against Google's functions-framework and bare servers.

use std::{fs, process::Command};

use anyhow::{Context, Result, ensure};

use super::{Bench, compare, interleaved, memory, milliseconds, report};
use crate::shell::{Run, Server};

const PEER: &str = "functions-framework";
pub(super) const PATH: &str = "/api/greet?name=Ada";

#[derive(Clone, Copy)]
struct Stack<'a> {
    bench: &'a Bench,
    name: &'static str,
    folder: &'static str,
    source: &'static str,
}

fn stacks(bench: &Bench) -> Result<[Stack<'_>; 2]> {
    bench.copy("examples/apps/python", "python")?;
    bench.copy("examples/apps/javascript", "javascript")?;
    // As `func init` leaves a project.
    bench.func("python", "settings add FUNCTIONS_WORKER_RUNTIME python").read()?;
    bench.func("javascript", "settings add FUNCTIONS_WORKER_RUNTIME node").read()?;
    bench.copy("xtask/bench", "peer")?;
    bench.command("", "ln", "-sfn").arg(bench.peers.join("node_modules")).arg("node_modules").run()?;
    // The worker caches no bytecode for source that has only just been written.
    bench.command("", "touch", "-d yesterday python/function_app.py").run()?;
    Ok([
        Stack { bench, name: "Python", folder: "python", source: "function_app.py" },
        Stack { bench, name: "Node", folder: "javascript", source: "src/functions/greet.js" },
    ])
}

impl Stack<'_> {
    fn pick<T>(self, python: T, node: T) -> T {
        if self.name == "Python" { python } else { node }
    }

    /// Its log goes to a file, as a terminal would be the bottleneck.
    fn serve(self, command: &mut Command) -> Result<Server> {
        let log = fs::File::create(self.bench.path("server.log"))?;
        let mut server = Server::start(command.stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(PATH, ", Ada!").map(|_| server)
    }

    fn ours(self) -> Result<Server> {
        self.serve(&mut self.bench.func(self.folder, "start"))
    }

    fn peer(self) -> Result<Server> {
        let (bench, script) = (self.bench, "../node_modules/.bin/functions-framework --target greet --source peer.cjs");
        self.serve(&mut self.pick(
            bench.command(
                "peer",
                bench.peers.join("venv/bin/functions-framework"),
                "--target greet --source peer.py --host 127.0.0.1",
            ),
            bench.command("peer", "node", &format!("--require ./loopback.cjs {script}")),
        ))
    }

    /// A server with no functions host at all. Uvicorn logs each request, and Node logs nothing.
    fn bare(self) -> Result<Server> {
        let uvicorn =
            self.bench.command("peer", self.bench.peers.join("venv/bin/uvicorn"), "asgi:app --host 127.0.0.1");
        self.serve(&mut self.pick(uvicorn, self.bench.command("peer", "node", "bare.cjs")))
    }

    fn floor(self) -> Result<String> {
        let python = self.bench.command(self.folder, self.bench.peers.join("venv/bin/python"), "../peer/floor.py");
        self.pick(python, self.bench.command(self.folder, "node", "../peer/floor.cjs")).read()
    }
}

pub(super) fn start(bench: &Bench) -> Result<()> {
    for stack in stacks(bench)? {
        let name = stack.name;
        // As for a user, the first start has left its caches.
        stack.ours().map(|_serving| std::thread::sleep(std::time::Duration::from_secs(2)))?;
        let [ours, floor, peer] = interleaved(
            51,
            [&mut || milliseconds(|| stack.ours()), &mut || milliseconds(|| stack.floor()), &mut || {
                milliseconds(|| stack.peer())
            }],
        )?;
        let measure = format!("Start to first answer, {name}");
        compare(
            &measure,
            &ours,
            stack.pick("importing the SDK and app", "loading the SDK and app, one call"),
            &floor,
            "ms",
            stack.pick("at most 1.1", "at most 1.15"),
        );
        compare(&measure, &ours, PEER, &peer, "ms", stack.pick("below 1", "at most 0.6"));

        let file = bench.path(stack.folder).join(stack.source);
        let source = fs::read_to_string(&file)?;
        let mut save = || {
            fs::write(&file, &source)?;
            let mut server = stack.ours()?;
            milliseconds(|| {
                fs::write(&file, source.replace("Hello", "Saved")).map(|()| server.wait_for(PATH, "Saved"))?
            })
        };
        let [saved, started] = interleaved(21, [&mut save, &mut || milliseconds(|| stack.ours())])?;
        compare(&format!("Save just after a start, {name}"), &saved, "a start", &started, "ms", "at most 1");
    }
    Ok(())
}

/// The number of requests that were answered. Any that failed is an error.
pub(super) fn wrk(bench: &Bench, server: &Server, connections: u32, seconds: u32) -> Result<f64> {
    let arguments = format!("-t 1 -c {connections} -d {seconds}s --timeout 30s http://127.0.0.1:{}{PATH}", server.port);
    let summary = bench.command("", "prlimit", &format!("--nofile=4096 wrk {arguments}")).read()?;
    ensure!(!summary.contains("errors") && !summary.contains("Non-2xx"), "some requests failed:\n{summary}");
    summary
        .split_once(" requests in")
        .and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok())
        .context("wrk gave no count")
}

/// Today's build against the last release, each with its own home.
pub(super) fn released(bench: &Bench) -> Result<()> {
    let (version, program) = crate::released::build_last()?;
    let earlier = |folder, arguments| {
        let mut command = bench.command(folder, &program, arguments);
        command.env("FUNC_CLI_Workloads__Home", bench.path("earlier-home"));
        command
    };
    earlier("", "workload install host python node").read()?;
    for stack in stacks(bench)? {
        let (peer, theirs) = (format!("func {version}"), || stack.serve(&mut earlier(stack.folder, "start")));
        for start in [&theirs as &dyn Fn() -> Result<Server>, &|| stack.ours()] {
            start().map(|_serving| std::thread::sleep(std::time::Duration::from_secs(2)))?;
        }
        let [now, before] = interleaved(51, [&mut || milliseconds(|| stack.ours()), &mut || milliseconds(theirs)])?;
        compare(&format!("Start to first answer, {}", stack.name), &now, &peer, &before, "ms", "at most 1.03");
        let (ours, theirs) = (stack.ours()?, theirs()?);
        let [now, before] = interleaved(15, [&mut || wrk(bench, &ours, 32, 1), &mut || wrk(bench, &theirs, 32, 1)])?;
        compare(&format!("Requests, {}", stack.name), &now, &peer, &before, "a second", "at least 0.97");
    }
    Ok(())
}

pub(super) fn load(bench: &Bench) -> Result<()> {
    let [python, node] = stacks(bench)?;
    for stack in [python, node] {
        let rate = |server: Server| wrk(bench, &server, 32, 2).and_then(|_| Ok(wrk(bench, &server, 32, 4)? / 4.0));
        let [ours, peer, bare] =
            interleaved(5, [&mut || rate(stack.ours()?), &mut || rate(stack.peer()?), &mut || rate(stack.bare()?)])?;
        let measure = format!("Requests, {}", stack.name);
        compare(&measure, &ours, PEER, &peer, "a second", "at least 2");
        let (server, target) = stack.pick(("FastAPI on uvicorn", "at least 1"), ("`node:http` alone", "at least 0.4"));
        compare(&measure, &ours, server, &bare, "a second", target);
        let answered = wrk(bench, &stack.ours()?, 1000, 5)?;
        report(
            &format!("1,000 connections, {}", stack.name),
            &format!("{answered} requests, none failed"),
            "none fails",
        );
    }
    let server = python.ours()?;
    let (mut answered, mut resident) = (0.0, Vec::new());
    for enough in [50_000.0, 500_000.0] {
        while answered < enough {
            answered += wrk(bench, &server, 32, 2)?;
        }
        resident.push(format!("{:.1} MiB", memory(&server.child.id().to_string(), "VmRSS")));
    }
    report(
        "Resident after 50,000 and 500,000 requests, the worker aside",
        &resident.join(", "),
        "at most 30 MiB, flat",
    );
    drop(server);

    bench.copy("tests/apps/node", "streaming")?;
    let mut server = Server::start(
        bench
            .func("streaming", "start --stack node")
            .env("STREAM", "1")
            .env("FUNCTIONS_REQUEST_BODY_SIZE_LIMIT", "2000000000")
            .stdout(fs::File::create(bench.path("server.log"))?),
    )?;
    server.wait_for("/api/module", "module")?;
    let before = memory(&server.child.id().to_string(), "VmHWM");
    let upload =
        format!("head -c 1G /dev/zero | curl --silent --noproxy '*' -X POST -T - 127.0.0.1:{}/api/count", server.port);
    ensure!(bench.command("", "sh", "-c").arg(upload).read()? == (1u64 << 30).to_string(), "the upload was cut short");
    report(
        "Peak before and after a streamed body of 1 GiB",
        &format!("{before:.1} MiB, {:.1} MiB", memory(&server.child.id().to_string(), "VmHWM")),
        "flat",
    );
    Ok(())
}
