//! The C# loop, with the template app: a save, a second start, and the host's share of the work.

use std::{fs, process::Command};

use anyhow::{Context, Result, ensure};

use super::{
    Bench, compare, interleaved, milliseconds, report,
    serving::{PATH, wrk},
};
use crate::{
    shell::{Run, Server, root},
    toolchains::{Suite, Toolchains},
};

const SOURCE: &str = "GreetFunction.cs";
/// Linux counts a process's times in hundredths of a second.
const TICK_MS: f64 = 10.0;

struct Dotnet<'a> {
    bench: &'a Bench,
    toolchains: Toolchains,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let dotnet = Dotnet { bench, toolchains: Toolchains::find(&[Suite::Dotnet]) };
    if let Some((_, reason)) = dotnet.toolchains.missing.first() {
        report("C#", &format!("left out: {reason}"), "");
        return Ok(());
    }
    bench.func("", "workload install dotnet").read()?;
    bench.copy("tests/apps/dotnet-solution", "solution")?;
    for folder in ["csharp", "yardstick"] {
        dotnet.func("", &format!("init {folder} --stack dotnet")).read()?;
    }
    for folder in ["csharp", "yardstick", "solution/src/Orders"] {
        dotnet.func(folder, "new -t http -n greet").read()?;
    }
    let saved = dotnet.save();
    dotnet.toolchains.apply(&mut bench.command("", "dotnet", "build-server shutdown")).read()?;
    saved?;
    dotnet.second_start()?;
    dotnet.load("with", "csharp")?;
    dotnet.load("without", "solution/src/Orders")
}

impl Dotnet<'_> {
    fn func(&self, folder: &str, arguments: &str) -> Command {
        let mut func = self.bench.func(folder, arguments);
        self.toolchains.apply(&mut func);
        func
    }

    fn serve(&self, folder: &str) -> Result<Server> {
        let log = fs::File::create(self.bench.path("server.log"))?;
        let mut server =
            Server::start(self.func(folder, "start --framework net10.0").stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(PATH, ", Ada!").map(|_| server)
    }

    fn save(&self) -> Result<()> {
        let edit = |folder: &str, source: &str, round: u32| {
            fs::write(self.bench.path(folder).join(SOURCE), source.replace("Hello", &format!("Round {round}")))
        };
        let source = fs::read_to_string(self.bench.path("csharp").join(SOURCE))?;
        let (mut server, mut saves, mut builds) = (self.serve("csharp")?, 0, 0);
        let mut save = || {
            saves += 1;
            milliseconds(|| {
                edit("csharp", &source, saves).map(|()| server.wait_for(PATH, &format!("Round {saves},")))?
            })
        };
        let mut build = || {
            builds += 1;
            edit("yardstick", &source, builds)?;
            let mut dotnet = self.bench.command("yardstick", "dotnet", "build");
            dotnet
                .env("CustomAfterDirectoryBuildTargets", root().join("crates/workloads/dotnet/msbuild/short.targets"));
            milliseconds(|| self.toolchains.apply(&mut dotnet).read())
        };
        // The first round starts the yardstick's compiler server.
        interleaved(1, [&mut save, &mut build])?;
        let [saved, built] = interleaved(9, [&mut save, &mut build])?;
        let peer = "`dotnet build` without the second project";
        compare("Save to new answer, C#", &saved, peer, &built, "ms", "at most 0.6");
        Ok(())
    }

    fn second_start(&self) -> Result<()> {
        let (mut ours, mut own) = (Vec::new(), Vec::new());
        for _ in 0..11 {
            let mut server = None;
            ours.push(milliseconds(|| self.serve("csharp").map(|serving| server = Some(serving)))?);
            let uptime: f64 = fs::read_to_string("/proc/uptime")?.split(' ').next().unwrap_or_default().parse()?;
            let processes = Process::tree(server.as_ref().context("no server")?.child.id());
            let app = processes.iter().find(|process| process.is_app).context("the app is not running")?;
            own.push(uptime * 1000.0 - app.started_ms);
            ensure!(!fs::read_to_string(self.bench.path("server.log"))?.contains("Building"), "a second start built");
        }
        compare("Second start to first answer, C#", &ours, "from the app's own launch", &own, "ms", "at most 1.3");
        Ok(())
    }

    fn load(&self, with: &str, folder: &str) -> Result<()> {
        let server = self.serve(folder)?;
        let used = || {
            let processes = Process::tree(server.child.id());
            let sum =
                |counts: fn(&Process) -> bool| processes.iter().filter(|one| counts(one)).map(|one| one.cpu_ms).sum();
            (sum(|process| process.is_ours), sum(|process| process.is_app))
        };
        // The app's code is compiled again while it is new, which would flatter the host.
        wrk(self.bench, &server, 32, 15)?;
        let (mut ours, mut app) = (Vec::new(), Vec::new());
        for _ in 0..3 {
            let before: (f64, f64) = used();
            let (requests, after) = (wrk(self.bench, &server, 32, 4)?, used());
            ours.push((after.0 - before.0) * 1000.0 / requests);
            app.push((after.1 - before.1) * 1000.0 / requests);
        }
        let measure = format!("CPU of host and CLI for a request, C# {with} ASP.NET Core");
        compare(&measure, &ours, "the app", &app, "µs", "at most 0.5");
        Ok(())
    }
}

struct Process {
    is_ours: bool,
    is_app: bool,
    /// Since the machine started.
    started_ms: f64,
    cpu_ms: f64,
}

impl Process {
    /// A process and its descendants.
    fn tree(id: u32) -> Vec<Self> {
        let read = |name: &str| fs::read_to_string(format!("/proc/{id}/{name}")).unwrap_or_default();
        let (stat, line) = (read("stat"), read("cmdline"));
        // Numbered as in proc(5), where the third field follows the name.
        let field =
            |number: usize| -> Option<f64> { stat.rsplit_once(") ")?.1.split(' ').nth(number - 3)?.parse().ok() };
        let ticks = |number| field(number).unwrap_or_default() * TICK_MS;
        let own = Self {
            is_ours: stat.contains("(func"),
            is_app: line.contains("--functions-uri"),
            started_ms: ticks(22),
            cpu_ms: ticks(14) + ticks(15),
        };
        let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
        let children: String =
            threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
        [own].into_iter().chain(children.split_whitespace().flat_map(str::parse).flat_map(Self::tree)).collect()
    }
}
