//! Saving a file of an app with real dependencies, against starting that app.

use std::{fs, thread::sleep, time::Duration};

use anyhow::{Result, ensure};

use super::{Bench, compare, interleaved, milliseconds, serving::PATH};
use crate::shell::{Run, Server};

const ROUNDS: usize = 11;
/// A person takes longer than this between two saves, and the spare worker and the compiler get ready meanwhile.
const PAUSE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
struct App<'a> {
    bench: &'a Bench,
    folder: &'static str,
    stack: &'static str,
    source: &'static str,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    // `tsc` would also check the types of the peers' packages, which other groups link here.
    bench.command("", "rm", "-f node_modules").run()?;
    let python = App { bench, folder: "heavy", stack: "python", source: "function_app.py" };
    python.compare_saves("Python with pandas and FastAPI", "a start")?;
    let typescript = App { bench, folder: "typescript", stack: "node", source: "src/functions/greet.ts" };
    typescript.compare_saves("TypeScript on v4's template", "a start that builds")?;

    let mut unchanged = || {
        let took = milliseconds(|| typescript.start("typescript"))?;
        ensure!(!fs::read_to_string(bench.path("typescript.log"))?.contains("Building"), "the app was built again");
        Ok(took)
    };
    let mut as_built = || milliseconds(|| typescript.serve("typescript", "--no-build"));
    let [unchanged, as_built] = interleaved(21, [&mut unchanged, &mut as_built])?;
    compare("Second start, TypeScript", &unchanged, "`--no-build`", &as_built, "ms", "builds nothing");
    Ok(())
}

impl App<'_> {
    /// One copy of the app keeps running and is saved to. The other is saved to and then started.
    fn compare_saves(self, name: &str, peer: &str) -> Result<()> {
        let (bench, running) = (self.bench, format!("{}-running", self.folder));
        for folder in [self.folder, &running] {
            bench.copy(&format!("xtask/bench/{}", self.folder), folder)?;
            bench.func(folder, &format!("settings add FUNCTIONS_WORKER_RUNTIME {}", self.stack)).read()?;
        }
        let source = fs::read_to_string(bench.path(self.folder).join(self.source))?;
        let write =
            |folder: &str, word: &str| fs::write(bench.path(folder).join(self.source), source.replace("Hello", word));
        // The first start installs packages and leaves caches.
        self.start(self.folder).map(|_serving| sleep(PAUSE))?;
        let (mut server, mut saves) = (self.start(&running)?, 0);
        let mut save = || {
            saves += 1;
            let word = format!("Saved {saves}");
            sleep(PAUSE);
            milliseconds(|| write(&running, &word).map(|()| server.wait_for(PATH, &format!("{word}, Ada!")))?)
        };
        let mut start = || {
            sleep(PAUSE);
            write(self.folder, "Hello")?;
            milliseconds(|| self.start(self.folder))
        };
        let [saved, started] = interleaved(ROUNDS, [&mut save, &mut start])?;
        compare(&format!("Save to new answer, {name}"), &saved, peer, &started, "ms", "at most 0.2");
        Ok(())
    }

    fn start(self, folder: &str) -> Result<Server> {
        self.serve(folder, "")
    }

    fn serve(self, folder: &str, flags: &str) -> Result<Server> {
        let log = fs::File::create(self.bench.path(&format!("{folder}.log")))?;
        let mut command = self.bench.func(folder, &format!("start {flags}"));
        let mut server = Server::start(command.stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(PATH, ", Ada!").map(|_| server)
    }
}
