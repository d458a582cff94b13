//! The native host's HTTP behaviour.

use std::{io::Write, net::TcpStream, thread};

use crate::support::*;

pub(crate) fn http_app() -> Sandbox {
    let sandbox = Sandbox::with("host python");
    sandbox.copy("tests/apps/http");
    sandbox
}

#[test]
fn requests_and_responses_convert_as_in_azure() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    let seen = send(
        app.port,
        "QUERY /API/Echo/7/a%20b/c%2Fd?d=1&d=2&e=%C3%A9+x",
        &[("X-Twice", "a"), ("x-twice", "b")],
        "é".as_bytes(),
    )
    .json();
    assert_eq!(
        (&seen["route"], &seen["query"]),
        (&json!({ "id": "7", "rest": "a b/c%2Fd" }), &json!({ "d": "1,2", "e": "é x" }))
    );
    assert_eq!([&seen["method"], &seen["headers"]["x-twice"], &seen["text"]], ["QUERY", "a,b", "é"]);
    assert!(seen["url"].as_str().unwrap().starts_with(&format!("http://localhost:{}/API/Echo/7/", app.port)));

    let bytes: Vec<u8> = (0..=255).cycle().take(3 << 20).collect();
    let response = app.post("/api/bytes", &bytes);
    assert!(response.status() == 201 && response.body == bytes && response.header("content-type") == "image/png");
    assert_eq!(response.header("set-cookie"), "a=1; max-age=60; path=/; httponly | b=2; path=/; samesite=lax");
    assert_eq!(app.get("/api/users/me").header("content-type"), "text/plain; charset=utf-8");
    assert_eq!(app.get("/api/users/me/").text(), "any user");
    for (path, status) in [
        ("/api/echo/seven", 404),
        ("/api/bytes", 404),
        ("/api/misdeclared", 500),
        ("/api/fail", 500),
        ("/", 200),
        ("/api/locked", 200),
    ] {
        assert_eq!(app.get(path).status(), status, "{path}");
    }
    app.wait_for("ValueError: on purpose");
    assert_has(
        &app.log(),
        &[
            "Worker process started and initialized.",
            "Host lock lease acquired by instance ID",
            "\n\nFunctions:\n\n",
            &format!("\tbinary: [POST] http://localhost:{}/api/bytes\n", app.port),
            "\tyearly: timerTrigger\n",
            "Executing 'Functions.echo' (Reason='This function was programmatically called via the host APIs.', Id=",
            "Executed 'Functions.fail' (Failed, Id=",
            "shadows 'api/users/me'",
            "The 'misdeclared' function is in error",
            "Function unsupported is not running",
            "--host host-microsoft",
        ],
    );
    assert!(TcpStream::connect(("127.0.0.2", app.port)).is_err(), "it listens on one loopback address only");
}

#[test]
fn calls_run_at_once_and_a_thousand_connections_all_succeed() {
    let sandbox = http_app();
    let app = sandbox.func("start").serve();
    let port = app.port;
    let other = thread::spawn(move || send(port, "GET /api/meet", &[], b"").text());
    assert_eq!([app.get("/api/meet").text(), other.join().unwrap()], ["met", "met"]);
    let script = format!(
        "import resource, socket\nresource.setrlimit(resource.RLIMIT_NOFILE, (1100, 1100))\n\
         all = [socket.create_connection(('127.0.0.1', {port})) for _ in range(1000)]\n\
         for one in all: one.sendall(b'GET /api/version HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n')\n\
         print(sum(one.recv(999).startswith(b'HTTP/1.1 200') for one in all))"
    );
    assert_eq!(sandbox.command("python3 -c").arg(script).ok().stdout, "1000\n");
    app.process.wait_for_count("Executed 'Functions.version' (Succeeded", 1000);
}

#[test]
fn bad_clients_leave_the_host_serving() {
    let sandbox = http_app();
    let app = sandbox.func("start").env("FUNCTIONS_REQUEST_BODY_SIZE_LIMIT", "1000").serve();
    assert_eq!(send(app.port, "POST /api/bytes", &[("Content-Length", "9999999999")], b"").status(), 413);
    let chunked = |size: usize| {
        send(
            app.port,
            "POST /api/bytes",
            &[("Transfer-Encoding", "chunked")],
            format!("{size:x}\r\n{}\r\n0\r\n\r\n", "x".repeat(size)).as_bytes(),
        )
    };
    assert_eq!((chunked(1001).status(), chunked(5).body), (413, b"xxxxx".to_vec()));
    assert_eq!(app.get(&format!("/{}", "x".repeat(9000))).status(), 414);
    assert_eq!(send(app.port, "GET /api/version", &[("X-Big", &"x".repeat(40_000))], b"").status(), 431);
    let mut head = String::new();
    let mut stream = TcpStream::connect(("127.0.0.1", app.port)).unwrap();
    stream.write_all(b"HEAD /api/sized HTTP/1.1\r\nConnection: close\r\n\r\n").unwrap();
    std::io::Read::read_to_string(&mut stream, &mut head).unwrap();
    assert_has(&head, &["Content-Length: 1234"]);
    assert_eq!(app.get("/api/sized").header("content-length"), "0");
    let open = |text: &str| {
        TcpStream::connect(("127.0.0.1", app.port))
            .and_then(|mut stream| stream.write_all(text.as_bytes()).map(|()| stream))
            .unwrap()
    };
    let _slow = [
        open("GET /api/ver"),
        open("POST /api/bytes HTTP/1.1\r\nContent-Length: 9\r\n\r\nhalf"),
        open("\0\u{1}nonsense\r\n\r\n"),
    ];
    let vanishing = open("GET /api/version?until=go HTTP/1.1\r\n\r\n");
    app.wait_for("version was asked for");
    drop(vanishing);
    sandbox.write("go", "");
    app.wait_for("Executed 'Functions.version' (Succeeded");
    assert_eq!(app.get("/api/version").text(), "first");
}

#[test]
fn host_json_sets_the_prefix_headers_limits_and_log_levels() {
    let sandbox = http_app();
    let http =
        json!({ "routePrefix": "", "customHeaders": { "X-Frame-Options": "DENY" }, "maxOutstandingRequests": 1 });
    let host = json!({ "version": "2.0", "extensions": { "http": http }, "logging": { "logLevel": { "Function.logs.User": "Warning" } } });
    let app = sandbox.write("host.json", utf16(&format!("// mine\r\n{host}"))).func("start").serve();
    assert_eq!(app.get("/logs").header("x-frame-options"), "DENY");
    app.wait_for("Executed 'Functions.logs'");
    assert!(app.log().contains("warned in") && !app.log().contains("informed"));
    let port = app.port;
    let first = thread::spawn(move || send(port, "GET /version?until=go", &[], b"").status());
    app.wait_for("version was asked for");
    assert_eq!(app.get("/version").status(), 429);
    sandbox.write("go", "");
    assert_eq!(first.join().unwrap(), 200);
}

#[test]
fn cors_answers_preflights_for_the_listed_origins_only() {
    let sandbox = http_app();
    sandbox.func("start --port 0 --cors * --cors-credentials").fails(&["credentials"]);
    let app = sandbox
        .write("local.settings.json", r#"{"Host": {"CORS": "http://a.test,http://b.test"}}"#)
        .func("start --cors-credentials")
        .serve();
    let preflight = send(
        app.port,
        "OPTIONS /any",
        &[
            ("Origin", "http://b.test"),
            ("Access-Control-Request-Method", "PUT"),
            ("Access-Control-Request-Headers", "x-a"),
        ],
        b"",
    );
    let allowed = ["origin", "methods", "headers", "credentials"]
        .map(|name| preflight.header(&format!("access-control-allow-{name}")));
    assert_eq!((preflight.status(), allowed), (204, ["http://b.test", "PUT", "x-a", "true"].map(String::from)));
    let other = send(app.port, "GET /api/version", &[("Origin", "http://evil.test")], b"");
    assert_eq!((other.status(), other.header("access-control-allow-origin").as_str()), (200, ""));
}

#[test]
fn the_admin_endpoints_serve_tools_but_not_other_sites() {
    let sandbox = http_app();
    let app = sandbox
        .func("start --cors *")
        .env("AzureWebJobs.yearly.Disabled", "true")
        .env("AzureWebJobs_logs_Disabled", "1")
        .serve();
    assert_eq!(app.get("/admin/host/status").json()["state"], "Running");
    assert!(column(&app.get("/admin/functions").json(), "name").contains(&"echo".to_owned()));
    let yearly = app.get("/admin/functions/YEARLY").json();
    assert!(
        yearly["isDisabled"] == true
            && yearly["config"]["bindings"][0]["type"] == "timerTrigger"
            && app.log().contains("Function yearly is disabled.")
    );
    assert!(app.get("/admin/functions/misdeclared/status").json()["errors"].is_array());
    assert_eq!(
        [app.get("/api/logs"), app.post("/admin/functions/nope", "{}"), app.post("/admin/functions/yearly", "")]
            .map(|answer| answer.status()),
        [404, 404, 400]
    );
    for (header, status) in [
        (("Origin", "http://evil.test"), 403),
        (("Host", "evil.test"), 403),
        (("Sec-Fetch-Site", "cross-site"), 403),
        (("Content-Type", "text/plain"), 415),
    ] {
        assert_eq!(send(app.port, "POST /admin/functions/yearly", &[header], b"{}").status(), status, "{header:?}");
    }
    assert!(!app.log().contains("the yearly timer ran"));
    assert_eq!(app.post("/admin/functions/yearly", "{}").status(), 202);
    app.wait_for("the yearly timer ran");
    assert_eq!(app.post("/admin/host/restart", "").status(), 200);
    app.process.wait_for_count("Worker process started", 2);
}

#[test]
fn keys_are_enforced_under_enable_auth_and_never_logged() {
    let sandbox = http_app();
    let app = sandbox.func("start --enableAuth").serve();
    let folder = app
        .log()
        .lines()
        .find_map(|line| line.split_once("They are in ").map(|(_, folder)| folder.to_owned()))
        .unwrap();
    let value = |file: &str, pointer| {
        sandbox.read_json(&format!("{folder}/{file}.json")).pointer(pointer).unwrap().as_str().unwrap().to_owned()
    };
    let (master, own, others) =
        (value("host", "/masterKey/value"), value("locked", "/keys/0/value"), value("echo", "/keys/0/value"));
    for (path, key, status) in [
        ("/api/version", "", 200),
        ("/api/locked", "", 401),
        ("/api/locked", &others, 401),
        ("/api/locked", &own, 200),
        ("/api/locked", &master, 200),
        ("/admin/functions", &own, 401),
        ("/admin/functions", &master, 200),
        ("/admin/host/ping", "", 200),
    ] {
        assert_eq!(app.get(&format!("{path}?code={key}")).status(), status, "{path}");
    }
    let added = send(app.port, "POST /admin/functions/locked/keys/extra", &[("x-functions-key", &master)], b"");
    let added: Value = serde_json::from_slice(&added.body).unwrap();
    assert_eq!(app.get(&format!("/api/locked?code={}", added["value"].as_str().unwrap())).status(), 200);
    sandbox.func("invoke locked").says(&["unlocked"]);
    assert!(!app.log().contains(&master) && !app.log().contains(&own));
}

#[test]
fn https_is_served_with_a_certificate_for_localhost() {
    let sandbox = http_app();
    let app = sandbox.func("start --useHttps").serve();
    let certificate = sandbox.path("../home/data/azure.functions.cli.workload.host/localhost.pem");
    let script = "import ssl, sys, urllib.request as web; print(web.urlopen(sys.argv[1], context=ssl.create_default_context(cafile=sys.argv[2])).read())";
    sandbox
        .command("python3 -c")
        .arg(script)
        .arg(format!("https://localhost:{}/api/echo/1", app.port))
        .arg(certificate)
        .says(&["https://localhost"]);
    sandbox.func("start --port 0 --useHttps --cert host.json").fails(&["PEM", "openssl"]);
}

#[test]
fn invoke_fires_any_function_on_the_running_host() {
    let sandbox = http_app();
    sandbox.func("invoke version").fails(&["func start"]);
    let app = sandbox.func("start").serve();
    let seen = sandbox.func("invoke --param id=3 echo --param q=x --data hello").json();
    assert_eq!(
        [&seen["method"], &seen["route"]["id"], &seen["query"]["q"], &seen["text"]],
        ["POST", "3", "x", "hello"]
    );
    sandbox.func("invoke yearly").ok();
    app.wait_for("the yearly timer ran");
    sandbox.func("invoke echo").exits(2, &["--param id="]);
    sandbox.func("invoke fail").fails(&["500"]);
    sandbox.func("invoke nope").fails(&["yearly"]);
    app.process.stop(libc::SIGKILL);
    sandbox.assert_nothing_is_left_running();
    sandbox.func("invoke version").fails(&["func start"]);
}
