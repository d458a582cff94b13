//! Keeps the app's own TypeScript running between saves. It ends with its stdin, and so with this process.

use std::{
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{Mutex, PoisonError, mpsc},
    thread,
    time::Duration,
};

use anyhow::Result;
use func_stack::Fingerprint;
use func_workload_sdk::{Context, Level, UserError};
use serde_json::{Value, json};

use crate::{app::NODE, manifest, tsc_script::PlainBuild};

const SCRIPT: (&str, &str) = ("compiler.cjs", include_str!("../scripts/compiler.cjs"));
const CANCELLATION_POLL: Duration = Duration::from_millis(25);
/// An app that needs no build starts and answers first.
const WARM_UP_DELAY: Duration = Duration::from_secs(1);

static RUNNING: Mutex<Option<Running>> = Mutex::new(None);

pub(crate) struct Compiler {
    node: PathBuf,
    project: PathBuf,
    arguments: [PathBuf; 3],
    /// A running compiler is of use only while this stays the same.
    identity: String,
    cleaned: Option<String>,
}

struct Running {
    identity: String,
    child: Child,
    answers: mpsc::Receiver<Value>,
}

impl Compiler {
    pub(crate) fn find(context: &Context, project: &Path, build: PlainBuild, output: &str) -> Option<Self> {
        let (node, typescript) = (func_stack::find_tool("node", NODE).ok()?, manifest::resolve(project, "typescript")?);
        let script = func_stack::unpack(context.data_directory(), &[SCRIPT]).ok()?.join(SCRIPT.0);
        let identity = Fingerprint::default()
            .text(build.config.as_os_str().as_encoded_bytes())
            .text(std::fs::read(typescript.join(manifest::FILE)).ok()?)
            .finish();
        let (arguments, cleaned) = ([script, typescript, build.config], build.cleans.then(|| output.to_owned()));
        Some(Self { node, project: project.to_owned(), arguments, identity, cleaned })
    }

    /// Gets ready for the first save, without writing anything.
    pub(crate) fn warm_up(self) {
        thread::spawn(move || {
            thread::sleep(WARM_UP_DELAY);
            if let Ok(mut running) = RUNNING.try_lock()
                && running.is_none()
            {
                *running = self.start(&["--warm-up"]);
            }
        });
    }

    /// `false` means that the build script must run after all.
    pub(crate) fn build(&self, context: &Context) -> Result<bool> {
        context.progress("Building with TypeScript");
        let mut kept = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        let usable = kept.take().filter(|running| running.identity == self.identity);
        let Some(mut running) = usable.or_else(|| self.start(&[])) else { return Ok(false) };
        let request = format!("{}\n", json!({ "cleaned": self.cleaned }));
        if running.child.stdin.as_mut().is_none_or(|stdin| stdin.write_all(request.as_bytes()).is_err()) {
            return Ok(false);
        }
        let answer = loop {
            context.cancellation().check()?;
            match running.answers.recv_timeout(CANCELLATION_POLL) {
                Ok(answer) => break answer,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(false),
            }
        };
        *kept = Some(running);
        match answer["errors"].as_str() {
            Some("") => Ok(true),
            Some(errors) => Err(UserError::new(format!("the app does not compile:\n{errors}")).into()),
            None => {
                context.log(Level::Debug, format!("TypeScript cannot stay running: {}", answer["declined"]));
                Ok(false)
            }
        }
    }

    fn start(&self, flags: &[&str]) -> Option<Running> {
        let mut command = Command::new(&self.node);
        command.args(&self.arguments).args(flags).current_dir(&self.project);
        if let Ok(options) = std::env::var("NODE_OPTIONS") {
            // A debugger's port is meant for the worker.
            let kept: Vec<&str> = options.split(' ').filter(|word| !word.starts_with("--inspect")).collect();
            command.env("NODE_OPTIONS", kept.join(" "));
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
        let (stdout, (sender, answers)) = (child.stdout.take(), mpsc::channel());
        thread::spawn(move || {
            // What `NODE_OPTIONS` loads may print lines of its own.
            let lines = stdout.into_iter().flat_map(|stdout| BufReader::new(stdout).split(b'\n')).map_while(Result::ok);
            let mut answers =
                lines.filter_map(|line| Some(serde_json::from_slice::<Value>(&line).ok()?.get_mut("built")?.take()));
            answers.try_for_each(|answer| sender.send(answer))
        });
        Some(Running { identity: self.identity.clone(), child, answers })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
