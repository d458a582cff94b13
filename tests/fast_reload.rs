//! A reload that reuses a spare worker or a running compiler gives what a start from nothing would.

use std::cell::Cell;

use crate::support::*;

/// It notes each process that imports it, and keeps what it found at that moment.
const PACKAGE: &str = "import logging, os, string
print('heavy prints'); logging.warning('heavy logs')
try:
    import optional
except ImportError:
    optional = None
FOUND = ['one', os.environ.get('MODE'), string.digits[:3], open('../data.txt').read(), bool(optional)]
string.capwords = lambda text: 'replaced'
with open('../imports', 'a') as imports:
    imports.write(f'{os.getpid()} ')
";

const ROUTES: &str = "\"\"\"The routes.\"\"\"
import json, logging
import azure.functions as func
log = logging.getLogger(__name__)
LIMIT: int = 5
routes = func.Blueprint()
# first
import heavy, os
print('the app runs')
@routes.route('facts')
def facts(req):
    return json.dumps({'found': heavy.FOUND, 'process': os.getpid(), 'said': 'v1'})
";

const SCRIPT: &str = "import azure.functions as func
from parts.routes import routes
app = func.FunctionApp()
app.register_functions(routes)
";

/// The processes that run a worker.
pub(crate) fn workers(sandbox: &Sandbox, script: &str) -> Vec<i32> {
    sandbox.processes().into_iter().filter(|(_, line)| line.contains(script)).map(|(id, _)| id).collect()
}

/// In one step, since on a busy machine the empty file between two steps could get a reload of its own.
fn save_whole(sandbox: &Sandbox, file: &str, old: &str, new: &str) {
    assert_has(&sandbox.read(file), &[old]);
    sandbox.write("../saved", sandbox.read(file).replace(old, new));
    std::fs::rename(sandbox.path("../saved"), sandbox.path(file)).unwrap();
}

#[test]
fn a_python_spare_serves_only_when_a_new_worker_would_be_the_same() {
    const FILE: &str = "parts/routes.py";
    let sandbox = Sandbox::with("host python");
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("function_app.py", SCRIPT).write(FILE, ROUTES);
    sandbox.write("../site-packages/heavy.py", PACKAGE).write("../data.txt", "old").write("local.settings.json", "{}");
    let app = sandbox.func("start").env("PYTHONPATH", sandbox.path("../site-packages")).serve();
    let (facts, loads) = (|| app.get("/api/facts").json(), Cell::new(0));
    let spare = || {
        let (serving, last) = (facts()["process"].clone(), || sandbox.read("../imports"));
        let last = || last().split_whitespace().last().unwrap().parse::<Value>().unwrap();
        eventually("a spare", || last() != serving);
        last()
    };
    let save = |file: &str, old: &str, new: &str| {
        save_whole(&sandbox, file, old, new);
        loads.set(loads.get() + 1);
        app.process.wait_for_count("Reloaded", loads.get());
        facts()
    };
    // Saves while a spare waits, and expects a new worker to find this.
    let found_afresh = |change: &dyn Fn(), (file, old, new): (&str, &str, &str)| {
        let waiting = spare();
        change();
        let facts = save(file, old, new);
        assert_ne!(facts["process"], waiting, "{new}");
        facts["found"].clone()
    };

    let waiting = spare();
    let saved = save(FILE, "v1", "v2");
    assert_eq!((&saved["said"], &saved["process"]), (&json!("v2"), &waiting));
    assert_eq!(saved["found"], json!(["one", null, "012", "old", false]));

    let edit_package = || sandbox.replace("../site-packages/heavy.py", "'one'", "'two'");
    assert_eq!(found_afresh(&edit_package, (FILE, "v2", "v3"))[0], "two");
    assert_eq!(found_afresh(&|| _ = sandbox.write("../data.txt", "new"), (FILE, "v3", "v4"))[3], "new");
    assert_eq!(found_afresh(&|| _ = sandbox.write("../site-packages/optional.py", ""), (FILE, "v4", "v5"))[4], true);
    let setting = ("local.settings.json", "{}", r#"{"Values": {"MODE": "setting"}}"#);
    assert_eq!(found_afresh(&|| (), setting)[1], "setting");

    let set_variable = "import os; os.environ['MODE'] = 'code'";
    assert_eq!(found_afresh(&|| (), (FILE, "# first", set_variable))[1], "code");
    save(FILE, set_variable, "# first");
    let patch = "import string; string.digits = 'patched'";
    assert_eq!(found_afresh(&|| (), (FILE, "# first", patch))[2], "pat");
    // The name is taken before the package replaces it.
    save(FILE, patch, "from string import capwords");
    spare();
    assert_eq!(save(FILE, "'v5'", "capwords('as it was')")["said"], "As It Was");

    // Spares that were never used have said nothing, and have run none of the app.
    for line in ["heavy prints", "heavy logs", "the app runs"] {
        app.process.wait_for_count(line, loads.get() + 1);
        assert_eq!(app.log().matches(line).count(), loads.get() + 1, "{line}");
    }

    save(FILE, "from string import capwords", "capwords = str");
    let used_up = spare();
    save_whole(&sandbox, FILE, "def facts(req):", "def facts(req:");
    app.wait_for("SyntaxError");
    eventually("a spare for the broken file", || spare() != used_up);
    let waiting = spare();
    assert_eq!(save(FILE, "def facts(req:", "def facts(req):")["process"], waiting);

    spare();
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn typescript_stays_running_and_writes_what_tsc_would() {
    const FILE: &str = "src/functions/order.ts";
    let sandbox = Sandbox::with("host node");
    sandbox.copy("tests/apps/typescript-v4").stand_in("npm", "exit 1").write("dist/src/functions/stale.js", "throw 1");
    sandbox.write("node_modules/flavours/index.js", "exports.flavour = `mint-${process.env.SET_FIRST}`");
    sandbox.write("local.settings.json", r#"{"Values": {"MILK": "oat"}}"#);
    let app = sandbox.func("start").serve();
    let loads = Cell::new(0);
    let reloaded = || {
        loads.set(loads.get() + 1);
        app.process.wait_for_count("Reloaded", loads.get());
        app.get("/api/order").text()
    };
    assert_eq!(app.get("/api/order").text(), "Tea 1 mint-set oat");
    let compiler = workers(&sandbox, "compiler.cjs");

    eventually("a spare", || workers(&sandbox, "main.cjs").len() == 2);
    let waiting = workers(&sandbox, "main.cjs");
    sandbox.replace("node_modules/flavours/index.js", "mint", "sage");
    save_whole(&sandbox, FILE, "Tea", "Chai");
    assert_eq!(reloaded(), "Chai 1 sage-set oat");
    eventually("the old worker to end", || {
        workers(&sandbox, "main.cjs").iter().filter(|id| waiting.contains(id)).count() == 1
    });
    // The value is written into a file that imports it only through another.
    for size in 2..4 {
        save_whole(&sandbox, "src/sizes.ts", &(size - 1).to_string(), &size.to_string());
        assert_eq!(reloaded(), format!("Chai {size} sage-set oat"));
    }
    save_whole(&sandbox, "local.settings.json", "oat", "soy");
    assert_eq!(reloaded(), "Chai 3 sage-set soy");

    let built = sandbox.snapshot("dist");
    save_whole(&sandbox, "src/sizes.ts", "Cup", "Pot");
    app.wait_for("src/functions/order.ts(8,");
    assert!(app.get("/api/order").text() == "Chai 3 sage-set soy" && sandbox.snapshot("dist") == built);
    save_whole(&sandbox, "src/sizes.ts", "Pot = 3", "Cup = 4");
    assert_eq!(reloaded(), "Chai 4 sage-set soy");

    sandbox.write("../extra.ts", sandbox.read(FILE).replace("'order'", "'extra'"));
    sandbox.command("mv ../extra.ts src/functions").ok();
    reloaded();
    assert_eq!(app.get("/api/extra").status(), 200);
    sandbox.remove("src/functions/extra.ts");
    reloaded();
    assert_eq!(app.get("/api/extra").status(), 404);
    save_whole(&sandbox, "tsconfig.json", "\"sourceMap\"", "\"declaration\"");
    reloaded();
    assert!(compiler.len() == 1 && workers(&sandbox, "compiler.cjs") == compiler);
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();

    sandbox.command("node ../node_modules/typescript/bin/tsc --outDir ../cold").ok();
    sandbox.command("diff -r dist ../cold").ok();

    let app = sandbox.func("start").serve();
    assert!(!app.log().contains("Building"), "{}", app.log());
    eventually("the compiler to warm up", || workers(&sandbox, "compiler.cjs").len() == 1);
    save_whole(&sandbox, FILE, "Chai", "Tea");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/order").text(), "Tea 4 sage-set soy");
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();
    assert!(!sandbox.has("../calls"));
}

#[test]
fn what_node_options_asks_for_reaches_only_the_worker_that_serves() {
    let (sandbox, port) = (Sandbox::with("host node"), free_port());
    sandbox.copy("tests/apps/typescript-v4").write("node_modules/flavours/index.js", "");
    sandbox.write("early.js", "globalThis.early = 'first'").replace(
        "src/functions/order.ts",
        "Tea",
        "${(globalThis as any).early}",
    );
    let app = sandbox.func("start").env("NODE_OPTIONS", format!("--inspect={port} --require ./early.js")).serve();
    assert_has(&send(port, "GET /json/list", &[], b"").text(), &["main.cjs"]);
    for (count, (old, new)) in (1..).zip([("first", "second"), ("second", "third")]) {
        save_whole(&sandbox, "early.js", old, new);
        app.process.wait_for_count("Reloaded", count);
        assert_has(&app.get("/api/order").text(), &[new]);
    }
}

#[test]
fn an_unpacked_typescript_app_runs_as_it_is_built() {
    let sandbox = Sandbox::with("host node");
    sandbox.copy("tests/apps/typescript-v4").stand_in("npm", "exit 1").remove("tsconfig.json");
    sandbox.write("dist/src/functions/a.js", "require('@azure/functions').app.http('built', { handler() {} })");
    sandbox.replace("package.json", "\"typescript\"", "\"not-installed\"");
    sandbox.func("start --list").says(&["as it is built", "built"]);
    // Core Tools' `.funcignore` keeps the one and drops the others.
    sandbox.write("tsconfig.json", "{}").remove("src");
    sandbox.func("start --list").says(&["as it is built"]);
    sandbox.func("pack").says(&["as it is built"]);
    assert!(!sandbox.has("../calls"));
    sandbox.write("tsconfig.json", r#"{"include": ["../common/*.ts"]}"#).write("../common/a.ts", "");
    sandbox.func("start --list").fails(&["npm"]);
}
