//! Starting, serving and saving the app that `func init` makes for Java, against the JVM and Maven alone.

use std::{fs, process::Command};

use anyhow::{Result, bail, ensure};

use super::{Bench, compare, interleaved, milliseconds, report, serving::wrk};
use crate::{
    shell::{Run, Server},
    toolchains::{Suite, Toolchains},
};

const PATH: &str = "/api/greet?name=Ada";
const SOURCE: &str = "src/main/java/functions/GreetFunction.java";
const HELLO: &str = "class Hello { public static void main(String[] all) { System.out.println(\"Hello\"); } }";

pub(super) fn run(bench: &Bench) -> Result<()> {
    let toolchains = Toolchains::find(&[Suite::Java]);
    if let Some((_, reason)) = toolchains.missing.first() {
        bail!("Java cannot be measured: {reason}");
    }
    let equipped = |mut command: Command| {
        toolchains.apply(&mut command);
        command
    };
    let tool = |folder, program, arguments| equipped(bench.command(folder, program, arguments));
    let serve = || {
        let log = fs::File::create(bench.path("server.log"))?;
        let mut server = Server::start(equipped(bench.func("java", "start")).stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(PATH, ", Ada!").map(|_| server)
    };
    bench.func("", "workload install java").read()?;
    for folder in ["java", "maven"] {
        fs::create_dir_all(bench.path(folder))?;
        equipped(bench.func(folder, "init --stack java")).read()?;
        bench.func(folder, "new --template http --name greet").read()?;
    }
    fs::write(bench.path("Hello.java"), HELLO)?;
    tool("", "javac", "Hello.java").read()?;
    tool("maven", "mvn", "--batch-mode compile").read()?;
    serve()?;

    let [ours, bare] =
        interleaved(21, [&mut || milliseconds(serve), &mut || milliseconds(|| tool("", "java", "Hello").read())])?;
    ensure!(!fs::read_to_string(bench.path("server.log"))?.contains("Maven"), "a start with nothing changed ran Maven");
    compare("Start to first answer, Java", &ours, "a bare `java` hello", &bare, "ms", "at most 6");

    let mut server = serve()?;
    let rate = wrk(bench, &server, 32, 4).and_then(|_| wrk(bench, &server, 32, 4))? / 4.0;
    report("Requests once warm, Java", &format!("{rate:.0} a second"), "at least 5,000");

    let source = fs::read_to_string(bench.path("java").join(SOURCE))?;
    let edit = |folder: &str| {
        let word = format!("Saved{}", std::time::UNIX_EPOCH.elapsed()?.as_nanos());
        fs::write(bench.path(folder).join(SOURCE), source.replace("Hello", &word))?;
        anyhow::Ok(word)
    };
    let mut save = || milliseconds(|| server.wait_for(PATH, &edit("java")?));
    let mut compile = || milliseconds(|| edit("maven").and_then(|_| tool("maven", "mvn", "--offline compile").read()));
    let [saved, compiled] = interleaved(9, [&mut save, &mut compile])?;
    compare("Save to new answer, Java", &saved, "`mvn --offline compile`", &compiled, "ms", "at most 0.5");
    Ok(())
}
