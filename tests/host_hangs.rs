//! Nothing that an app or a client does can hang the native host.

use std::{io::Write, net::TcpStream};

use crate::{fast_reload::workers, host_http::http_app, support::*};

const STUCK: &str = "print('stuck'); time.sleep(9999); VERSION = \"never\"";

#[test]
fn the_old_code_serves_while_a_load_hangs_and_a_newer_save_cancels_it() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    sandbox.replace("function_app.py", "VERSION = \"first\"", STUCK);
    app.wait_for("stuck");
    assert_eq!(app.get("/api/version").text(), "first");
    app.wait_for("The app is still loading");
    let earlier = workers(&sandbox, "main.py");
    sandbox.replace("function_app.py", STUCK, "VERSION = \"mended\"");
    app.wait_for("Reloaded");
    assert_eq!(app.get("/api/version").text(), "mended");
    eventually("the earlier workers to end", || workers(&sandbox, "main.py").iter().all(|id| !earlier.contains(id)));
}

#[test]
fn a_save_cancels_a_first_load_and_a_restart_that_hang() {
    let (sandbox, port) = (http_app(), free_port());
    sandbox.replace("function_app.py", "VERSION = \"first\"", STUCK);
    let running = sandbox.func(&format!("start --port {port}")).spawn();
    running.wait_for("stuck");
    let sometimes = "VERSION = \"mended\"\nif Path('hang').exists(): print('stuck'); time.sleep(9999)";
    sandbox.replace("function_app.py", STUCK, sometimes);
    running.wait_for("Listening on");

    sandbox.write("hang", "");
    assert_eq!(send(port, "GET /api/crash", &[], b"").status(), 500);
    running.wait_for_count("stuck", 2);
    let earlier = workers(&sandbox, "main.py");
    sandbox.replace("function_app.py", sometimes, "VERSION = \"again\"");
    running.wait_for_count("Reloaded", 2);
    assert_eq!(send(port, "GET /api/version", &[], b"").text(), "again");
    eventually("the earlier workers to end", || workers(&sandbox, "main.py").iter().all(|id| !earlier.contains(id)));
}

#[test]
fn uploads_that_stall_are_dropped() {
    let sandbox = http_app();
    sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"http": {"maxConcurrentRequests": 2}}}"#);
    let app = sandbox.func("start").serve();
    let stalled = ["/api/bytes", "/api/bytes", "/admin/functions/yearly"].map(|path| {
        let mut stream = TcpStream::connect(("127.0.0.1", app.port)).unwrap();
        write!(stream, "POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nsome").unwrap();
        stream
    });
    assert_eq!(app.get("/api/version").text(), "first");
    assert_eq!(stalled.map(|stream| Message::read(&stream).status()), [408; 3]);
}

#[test]
fn silent_connections_to_the_workers_port_do_not_keep_it_out() {
    let sandbox = http_app();
    // Heard one after another, these would outlast the test's patience.
    let customise = "import os, socket
if 'FUNC_WORKER_PORT' in os.environ:
    silent = [socket.create_connection(('127.0.0.1', int(os.environ['FUNC_WORKER_PORT']))) for _ in range(10)]";
    let check = "import sitecustomize\nVERSION = str(len(sitecustomize.silent))";
    sandbox.write("../site/sitecustomize.py", customise).replace("function_app.py", "VERSION = \"first\"", check);
    let app = sandbox.func("start").env("PYTHONPATH", sandbox.path("../site")).serve();
    assert_eq!(app.get("/api/version").text(), "10");
}
