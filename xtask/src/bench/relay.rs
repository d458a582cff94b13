//! A trigger that a workload adds, against an HTTP call to the same app. `xtask/bench/relay` takes the measures.

use std::{cell::RefCell, fs};

use anyhow::Result;

use super::{Bench, compare, interleaved, median, report};
use crate::shell::{Run, Server, root};

const PYTHON: &str = r#"
@app.generic_trigger(arg_name="name", type="benchTrigger")
def relayed(name):
    return f"Hello, {name}!"
"#;
const NODE: &str = r#"
app.generic('relayed', { trigger: { type: 'benchTrigger', name: 'name' }, handler: (name) => `Hello, ${name}!` });
"#;

pub(super) fn run(bench: &Bench) -> Result<()> {
    let workload = root().join("xtask/bench/relay");
    bench.func("", "workload link").arg(&workload).read()?;
    bench.command("", "ln", "-sfn").arg(bench.peers.join("node_modules")).arg("node_modules").run()?;
    for (name, example, source, function) in
        [("Python", "python", "function_app.py", PYTHON), ("Node", "javascript", "src/functions/greet.js", NODE)]
    {
        bench.copy(&format!("examples/apps/{example}"), "relayed")?;
        let file = bench.path("relayed").join(source);
        fs::write(&file, fs::read_to_string(&file)? + function)?;
        let log = fs::File::create(bench.path("server.log"))?;
        let server = RefCell::new(Server::start(bench.func("relayed", "start").stderr(log.try_clone()?).stdout(log))?);
        let take = |measure: &str| -> Result<f64> {
            let answer = server.borrow_mut().wait_for(&format!("/runtime/webhooks/bench/{measure}"), "measured ")?;
            Ok(answer.trim_start_matches("measured ").parse()?)
        };
        // The first round warms up the workload and the worker.
        take("rate")?;
        let [relayed, direct, rates] =
            interleaved(5, [&mut || take("relayed"), &mut || take("direct"), &mut || take("rate")])?;
        let added = median(relayed.iter().zip(&direct).map(|(relayed, direct)| relayed - direct));
        let micro = |samples: &[f64]| samples.iter().map(|sample| sample * 1000.0).collect::<Vec<_>>();
        compare(&format!("A relayed call, {name}"), &micro(&relayed), "an HTTP call", &micro(&direct), "µs", "");
        report(&format!("What the relay adds to a call, {name}"), &format!("{added:.2} ms"), "at most 1 ms");
        let rate = format!("{:.0} a second", median(rates.into_iter()));
        report(&format!("Relayed calls, 32 at once, {name}"), &rate, "at least 3,000");
    }
    bench.func("", "workload unlink").arg(workload).read().map(drop)
}
