//! Instances across kills, saves, second hosts and releases.

use std::{fs, path::PathBuf, thread::sleep, time::Duration};

use crate::{
    durable::{node_app, start},
    support::*,
};

fn hub_file(sandbox: &Sandbox) -> PathBuf {
    sandbox.command("find").arg(sandbox.path("../home")).args("-name testhubname.sqlite").ok().stdout.trim().into()
}

/// `DURABLE_KILLS` and `DURABLE_SEED` make a longer or another run.
#[test]
fn kills_during_fan_outs_lose_nothing() {
    let number = |name, usual| std::env::var(name).map_or(usual, |text| text.parse::<u64>().unwrap());
    let mut random = number("DURABLE_SEED", 1);
    let sandbox = node_app();
    let (mut hub, mut ids) = (start(&sandbox), Vec::new());
    for victim in
        ["main.cjs", "func-workload-durable", "func-workload-host", "func"]
            .iter()
            .cycle()
            .take(number("DURABLE_KILLS", 8) as usize)
    {
        ids.push(hub.start("family", json!({ "child": "fan", "input": { "count": 100 } })));
        let answered = hub.app.log().matches("Executed 'Functions.double'").count();
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        hub.app.process.wait_for_count("Executed 'Functions.double'", answered + (random >> 33) as usize % 90);
        sleep(Duration::from_micros(random >> 53));
        match *victim {
            "func" => drop(hub.app.process.stop(libc::SIGKILL)),
            "func-workload-host" => {
                sandbox.signal(victim, libc::SIGKILL);
                hub.app.process.finish();
            }
            _ => {
                sandbox.signal(victim, libc::SIGKILL);
                let status = format!("instances/{}", ids.last().unwrap());
                eventually("the instance to end", || hub.send("GET", &status, "").status() == 200);
                continue;
            }
        }
        hub = start(&sandbox);
    }
    for id in &ids {
        assert_eq!(hub.ended(id, "Completed"), json!([10, 656_700]));
    }
    let all = hub.expect(200, "GET", "instances?top=10000", "");
    assert_eq!(all.as_array().unwrap().len(), ids.len() * 3);
    for id in column(&all, "instanceId") {
        let status = hub.expect(200, "GET", &format!("instances/{id}?showHistory=true"), "");
        let kinds = column(&status["historyEvents"], "EventType");
        assert_eq!(kinds.len() as u64, status["input"]["count"].as_u64().unwrap_or(2) + 2, "{status}");
    }
}

#[test]
fn a_save_goes_on_under_new_code_or_names_the_step_that_differs() {
    let sandbox = node_app();
    let hub = start(&sandbox);
    let (fitting, unfit, orphan) = (hub.waiting(), hub.waiting(), hub.waiting());
    let mut saves = 0;
    let mut save = |old: &str, new: &str| {
        saves += 1;
        sandbox.replace("index.js", old, new);
        let marker = format!("app.http('save{saves}', {{ handler: () => ({{ body: '' }}) }});\n");
        sandbox.write("index.js", sandbox.read("index.js") + &marker);
        eventually("the reload", || hub.app.get(&format!("/api/save{saves}")).status() == 200);
    };
    save("return answer.result;", "return yield context.df.callActivity('double', answer.result);");
    hub.raise(&fitting, "answer", "21");
    assert_eq!(hub.ended(&fitting, "Completed"), 42);

    save("const began =", "yield context.df.callActivity('echo'); const began =");
    hub.raise(&unfit, "answer", "1");
    hub.assert_fails(&unfit, &["step 1 was a timer, but is now the activity 'echo'"]);

    save("orchestration('approval'", "orchestration('renamed'");
    hub.raise(&orphan, "answer", "2");
    hub.app.wait_for("waits until it is back");
    save("yield context.df.callActivity('echo'); ", "");
    save("orchestration('renamed'", "orchestration('approval'");
    assert_eq!(hub.ended(&orphan, "Completed"), 4);
    sandbox.func(&format!("durable rewind --id {unfit}")).ok();
    assert_eq!(hub.ended(&unfit, "Completed"), 2);
}

#[test]
fn a_hub_has_one_host_and_a_later_format_is_left_alone() {
    let sandbox = node_app();
    sandbox.func("start --list").says(&["approval"]);
    assert_eq!(hub_file(&sandbox), PathBuf::new());
    let first = start(&sandbox);
    let id = first.waiting();
    let second = start(&sandbox);
    second.app.wait_for("Another host of this app is running its task hub");
    assert_ne!(second.send("GET", &format!("instances/{id}"), "").status(), 202);
    let setting = "AzureFunctionsJobHost__extensions__durableTask__hubName";
    let third = Hub { app: sandbox.func("start").env(setting, "Other").serve() };
    assert_eq!(third.run("fan", json!({ "count": 3 })), 10);
    third.expect(404, "GET", &format!("instances/{id}"), "");
    drop((first, second, third));
    sandbox.assert_nothing_is_left_running();

    let file = hub_file(&sandbox);
    let raise =
        "import sqlite3, sys; hub = sqlite3.connect(sys.argv[1]); hub.execute('PRAGMA user_version = 2'); hub.close()";
    sandbox.command("python3 -c").arg(raise).arg(&file).ok();
    let stored = fs::read(&file).unwrap();
    start(&sandbox).app.wait_for("it has format 2, from a later release");
    assert_eq!(fs::read(&file).unwrap(), stored);
}

/// The dump holds unfinished work of every kind, and never changes.
#[test]
fn a_hub_of_the_first_format_goes_on() {
    let sandbox = node_app();
    drop(start(&sandbox));
    sandbox.assert_nothing_is_left_running();
    let file = hub_file(&sandbox);
    fs::remove_dir_all(file.parent().unwrap()).unwrap();
    sandbox.command("mkdir -m 700").arg(file.parent().unwrap()).ok();
    let load = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(open(sys.argv[2]).read())";
    sandbox.command("python3 -c").arg(load).arg(&file).arg(checkout("tests/data/durable-hub-1.sql")).ok();

    let hub = start(&sandbox);
    assert_eq!(hub.ended("tally", "Completed"), json!([5, "refused"]));
    assert_eq!(hub.expect(200, "GET", "entities/counter/tally", ""), 5);
    assert_eq!(hub.ended("busy", "Completed"), json!([10, 10]));
    hub.expect(202, "POST", "instances/suspended/resume", "");
    assert_eq!(hub.ended("suspended", "Completed"), "yes");
    sandbox.write("../mended", "").func("durable rewind --id failed").ok();
    assert_eq!(hub.ended("failed", "Completed"), json!([10, "mended"]));
    for id in column(&hub.expect(200, "GET", "instances", ""), "instanceId") {
        hub.expect(200, "GET", &format!("instances/{id}?showHistory=true"), "");
    }
}
