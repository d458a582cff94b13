//! What Azure runs, the native host runs; what Azure will not, it warns of.

use std::{collections::BTreeSet, io::Write, net::TcpStream};

use crate::{host_http::http_app, support::*};

fn python_app(code: &str) -> Sandbox {
    let sandbox = Sandbox::with("host python");
    let head = "import logging, os, azure.functions as func\napp = func.FunctionApp()\n";
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("function_app.py", format!("{head}{code}"));
    sandbox
}

#[test]
fn underscores_warmup_and_several_workers_are_as_in_azure() {
    let sandbox = python_app(
        "@app.route(trigger_arg_name='_my_req')\ndef pid(_my_req): return str(os.getpid())
@app.timer_trigger('my__timer', schedule='0 0 0 1 1 *')\ndef doubled(my__timer): pass
@app.warm_up_trigger('warmup')\ndef warmup(warmup): logging.info('warmed')",
    );
    let app = sandbox.func("start").env("FUNCTIONS_WORKER_PROCESS_COUNT", "2").serve();
    let answered: Vec<String> = (0..4).map(|_| app.get("/api/pid").text()).collect();
    assert!(answered[..2] == answered[2..] && BTreeSet::from_iter(&answered).len() == 2, "{answered:?}");
    assert_eq!(app.get("/admin/warmup").status(), 200);
    app.wait_for("warmed");
    assert_has(&app.log(), &["the binding name 'my__timer' is invalid"]);
    sandbox.func("start --list").env("FUNCTIONS_WORKER_PROCESS_COUNT", "many").fails(&["from 1 to 10"]);
}

#[test]
fn a_trace_keeps_its_flags_and_is_sampled_under_open_telemetry() {
    let sandbox = python_app("@app.route()\ndef trace(req, context): return context.trace_context.trace_parent");
    let trace_id = "4bf92f3577b34da6a3ce929d0e0e4736";
    for (mode, flags_of_new) in [("None", "-00"), ("OpenTelemetry", "-01")] {
        let app = sandbox.func("start").env("AzureFunctionsJobHost__telemetryMode", mode).serve();
        let seen = |parent: &str| send(app.port, "GET /api/trace", &[("traceparent", parent)], b"").text();
        for flags in ["-00", "-01"] {
            let child = seen(&format!("00-{trace_id}-00f067aa0ba902b7{flags}"));
            assert!(
                child.contains(trace_id) && child.ends_with(flags) && !child.contains("00f067aa0ba902b7"),
                "{child}"
            );
        }
        assert!(seen("malformed").ends_with(flags_of_new));
    }
}

#[test]
fn errors_name_a_setting_and_never_show_its_value() {
    let sandbox = python_app(
        "S = {'connection': 'Store'}
@app.timer_trigger('timer', schedule='%ApiKey%')\ndef a(timer): pass
@app.queue_trigger('message', '%ApiKey%', **S)\ndef b(message): pass
@app.blob_trigger('blob', '%ApiKey%/x', **S)\ndef c(blob): pass
@app.route(route='x/%ApiKey%{')\ndef d(req): pass
@app.queue_trigger('message', 'jobs', connection='%ApiKey%')\ndef e(message): pass
@app.queue_trigger('message', 'jobs', connection='AccountKey=hunter2')\ndef f(message): pass
@app.route()\n@app.blob_input('blob', '%ApiKey%', **S)\ndef g(req, blob): pass
@app.route()\n@app.table_input('rows', table_name='%ApiKey%', **S)\ndef h(req, rows): pass
@app.generic_trigger('req', type='httpTrigger', route='i')\n@app.queue_output('$return', '%ApiKey%', **S)\ndef i(req) -> str: return 'x'",
    );
    let store = "AccountName=a;AccountKey=YQ==;BlobEndpoint=http://127.0.0.1:1/;QueueEndpoint=http://127.0.0.1:1/;TableEndpoint=http://127.0.0.1:1/";
    let app = sandbox.func("start").env("ApiKey", "Hunter2_hunter2!").env("Store", store).serve();
    assert_eq!(["g", "h", "i"].map(|name| app.get(&format!("/api/{name}")).status()), [500; 3]);
    let said = app.process.stop(libc::SIGINT);
    assert_has(&said.text(), &["the schedule '%ApiKey%' is neither", "the tableName '%ApiKey%'", "name of a setting"]);
    said.never_says("unter2");
}

#[test]
fn targets_are_served_as_people_type_them_on_either_localhost() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    let seen = app.post(r#"/api/echo/1/<b>?f={"a":1}&g=<a>&h=`|^"#, "\"<kept>\"").json();
    assert_eq!(seen["query"], json!({ "f": "{\"a\":1}", "g": "<a>", "h": "`|^" }));
    assert_eq!([&seen["route"]["rest"], &seen["text"]], ["<b>", "\"<kept>\""]);
    let has_ipv6 = std::net::TcpListener::bind("[::1]:0").is_ok();
    let mut stream = TcpStream::connect((if has_ipv6 { "::1" } else { "127.0.0.1" }, app.port)).unwrap();
    stream.write_all(b"GET /api/version HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    assert_eq!(Message::read(&stream).text(), "first");
}

#[test]
fn a_host_that_is_open_to_the_network_says_so() {
    let sandbox = http_app();
    sandbox.write("local.settings.json", r#"{"Host": {"LocalHttpAddress": "0.0.0.0"}}"#);
    let app = sandbox.func("start").serve();
    assert_has(
        &app.log(),
        &[&format!("Listening on http://0.0.0.0:{}", app.port), "open to the network", "--enableAuth"],
    );
    sandbox.func("start --enableAuth").serve().process.so_far().never_says("open to the network");
}

#[test]
fn keys_that_another_user_left_in_the_temporary_folder_open_nothing() {
    let sandbox = http_app();
    sandbox.write(
        "../tmp/secrets/functions/secrets/host.json",
        r#"{"masterKey": {"name": "master", "value": "planted"}}"#,
    );
    let start = || sandbox.func("start --enableAuth").env("AzureWebJobsSecretStorageType", "files").serve();
    assert_eq!(start().get("/api/locked?code=planted").status(), 200);
    // Only root can give a file away; anyone else can point at a file of root's.
    let planted = sandbox.path("../tmp/secrets/functions/secrets/host.json");
    if std::os::unix::fs::chown(planted, Some(54321), None).is_err() {
        sandbox.remove("../tmp/secrets");
        sandbox.link("../tmp/secrets", "/usr");
    }
    let app = start();
    assert_eq!(app.get("/api/locked?code=planted").status(), 401);
    app.wait_for("Another user owns");
}

#[test]
fn a_handlers_profile_and_routes_make_its_functions() {
    let sandbox = Sandbox::with("host custom python");
    sandbox.copy("examples/apps/custom").remove("greet");
    let mut host = sandbox.read_json("host.json");
    host["customHandler"].as_object_mut().unwrap().retain(|key, _| key == "description");
    host["configurationProfile"] = json!("mcp-custom-handler");
    let app =
        sandbox.write("host.json", host.to_string()).func("start").env("FUNCTIONS_WORKER_RUNTIME", "python").serve();
    assert_eq!([app.get("/mcp/deep?name=Ada").text(), app.get("/").text()], ["Hello, Ada!", "Hello, world!"]);
    assert_eq!(app.get("/admin/host/status").json()["state"], "Running");

    host["customHandler"]["http"] =
        json!({ "routes": [{ "route": "/open/{*rest}", "authorizationLevel": "anonymous" }, { "route": "locked" }] });
    let app = sandbox.write("host.json", host.to_string()).func("start --enableAuth").serve();
    assert_eq!(["/open/a", "/locked", "/other"].map(|path| app.get(path).status()), [200, 401, 404]);
    host["configurationProfile"] = json!("mcp");
    sandbox.write("host.json", host.to_string()).func("start --list --stack custom").fails(&["configurationProfile"]);
}

#[test]
fn what_will_fail_in_azure_runs_and_is_said_once_by_start_and_doctor() {
    let sandbox = python_app(
        "import flask
app = func.WsgiFunctionApp(flask.Flask('a').wsgi_app)
@app.timer_trigger('timer', schedule='0 0 0 1 1 *')
@app.table_input('row', table_name='Rows', partition_key='p', row_key='r', connection='Store')
def one(timer, row): pass # first",
    );
    let store = "AccountName=a;AccountKey=YQ==;TableEndpoint=http://127.0.0.1:1/";
    sandbox.write("local.settings.json", json!({ "Values": { "Store": store } }).to_string());
    let (app, findings) = (sandbox.func("start").serve(), ["api//{*route}", "array of the whole partition"]);
    sandbox.replace("function_app.py", "# first", "# second");
    app.wait_for("Reloaded");
    assert_eq!(findings.map(|finding| app.log().matches(finding).count()), [1, 1]);
    sandbox.func("doctor").says(&findings);
    sandbox.func("doctor --no-load").ok().never_says("Azure");

    let mut asking = sandbox.func("doctor").on_terminal();
    asking.wait_for("Load it?");
    asking.type_in("n\n");
    asking.finish().never_says(findings[0]);
}

#[test]
fn a_hook_gets_time_to_finish_while_the_port_is_already_free() {
    let sandbox = Sandbox::with("host node");
    let hook = "\nconst fs = require('fs');
        app.hook.appTerminate(async () => {
            while (!fs.existsSync('../go')) await new Promise((done) => setTimeout(done, 10));
            fs.writeFileSync('../finished', '');
        });";
    sandbox.copy("examples/apps/javascript");
    sandbox.write("src/functions/greet.js", sandbox.read("src/functions/greet.js") + hook);
    let app = sandbox.func("start").serve();
    sandbox.command(&format!("kill -INT {}", app.process.id())).ok();
    app.wait_for("Waiting up to 5 s");
    assert!(TcpStream::connect(("127.0.0.1", app.port)).is_err());
    sandbox.write("../go", "");
    assert!(app.process.finish().code == 130 && sandbox.has("../finished"));
}
