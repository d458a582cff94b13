//! The PowerShell worker does what Microsoft's does, quirks included.

use crate::support::*;

/// Runs the script in a header, so that one app serves many cases.
const EVALUATE: &str = "param($Request, $TriggerMetadata, $TraceContext)
function Answer($Body) { Push-OutputBinding Response @{ Body = $Body } }
. ([scriptblock]::Create($Request.Headers['X-Script']))";

fn evaluating() -> Sandbox {
    let sandbox = Sandbox::for_powershell();
    sandbox.powershell_route("evaluate", EVALUATE);
    sandbox
}

fn run(app: &App, script: &str) -> Message {
    send(app.port, "GET /api/evaluate?Name=Ada&empty=", &[("X-Script", script)], b"")
}

fn value(app: &App, expression: &str) -> String {
    run(app, &format!("Answer \"$({expression})\"")).text()
}

#[test]
fn requests_and_responses_have_the_shapes_that_they_have_in_azure() {
    let sandbox = evaluating();
    let app = sandbox.func("start").serve();
    for (expression, expected) in [
        ("$Request -is [HttpRequestContext]; $Request.Method", "True GET"),
        ("$Request.Query.NAME; $Request.Query.ContainsKey('empty'); $null -eq $Request.Query.other", "Ada False True"),
        ("$null -eq $Request.Body; $null -eq $Request.RawBody", "True True"),
        ("$TriggerMetadata.functionname; $TriggerMetadata.Name; $TriggerMetadata.Request.Method", "evaluate Ada GET"),
        ("$TriggerMetadata.ContainsKey('sys'); $TriggerMetadata.InvocationId.Length", "False 36"),
        ("$TriggerMetadata.FunctionDirectory -eq (Join-Path $PWD evaluate)", "True"),
        ("$TraceContext.Traceparent.Length; $null -eq $env:FUNC_WORKER_TOKEN", "55 True"),
    ] {
        assert_eq!(value(&app, expression), expected, "{expression}");
    }

    let json = Some("application/json; charset=utf-8");
    for (media_type, body, expression, expected) in [
        (json, r#"{"a":1,"A":"2026-01-02T03:04:05Z"}"#, "$b.a.GetType().Name; $b.A.GetType().Name", "Int64 DateTime"),
        (json, "\u{feff}[7]", "$b.GetType().Name; $Request.RawBody", "Object[] [7]"),
        (None, "{'é': 1 /* lenient */}", "$b.GetType().Name; $b.Keys", "OrderedHashtable é"),
        (json, "42", "$b.GetType().Name", "String"),
        (json, "{broken}", "$b", "{broken}"),
        (Some("application/ld+json"), "{}", "$b.GetType().Name", "String"),
        (Some("application/octet-stream"), "hi", "$b.GetType().Name; $Request.RawBody", "Byte[] hi"),
        (Some("multipart/form-data; boundary=x"), "hi", "$b.GetType().Name", "Byte[]"),
    ] {
        let script = format!("$b = $Request.Body; Answer \"$({expression})\"");
        let headers: Vec<_> =
            media_type.map(|own| ("Content-Type", own)).into_iter().chain([("X-Script", &*script)]).collect();
        assert_eq!(send(app.port, "POST /api/evaluate", &headers, body.as_bytes()).text(), expected, "{body}");
    }

    for (response, status, media_type, body) in [
        ("([HttpResponseContext]@{ StatusCode = 'NotFound' })", 404, "text/plain", ""),
        ("([pscustomobject]@{ StatusCode = '201'; Body = 7 })", 201, "text/plain", "7"),
        (
            "@{ Body = [ordered]@{ day = [DayOfWeek]::Monday; n = @(1) } }",
            200,
            "application/json",
            r#"{"day":1,"n":[1]}"#,
        ),
        ("@{ Body = '[1]' }", 200, "application/json", "[1]"),
        ("@{ Body = [byte[]](104, 105) }", 200, "text/plain", "hi"),
        ("@{ Body = [IO.MemoryStream]::new([byte[]](104, 105)); ContentType = 'image/png' }", 200, "image/png", "hi"),
        ("@{ Body = 'x'; ContentType = 'a/b'; Headers = @{ 'content-type' = 'text/html' } }", 200, "text/html", "x"),
        ("@{ Body = 'x'; Headers = @{ 'Content-Type' = 'text/html' } }", 200, "text/plain", "x"),
        ("@{ Body = \"a$([char]0xD800)\" }", 200, "text/plain", "a\u{fffd}"),
    ] {
        let answer = run(&app, &format!("Push-OutputBinding -Name response -Value {response}"));
        assert_eq!((answer.status(), &*String::from_utf8_lossy(&answer.body)), (status, body), "{response}");
        assert!(answer.header("content-type").starts_with(media_type), "{response}");
    }
    app.wait_for("Set the response's `ContentType` instead");
    assert_eq!(run(&app, "@{ Headers = @{ 'X-Count' = 3 } } | Push-OutputBinding Response").header("x-count"), "3");
    for refused in ["'text'", "@{ Status = 200 }", "@{ StatusCode = 418 }"] {
        assert_eq!(run(&app, &format!("Push-OutputBinding Response {refused}")).status(), 500, "{refused}");
    }
    app.wait_for("The output 'Response' needs an [HttpResponseContext]");
    assert_eq!(run(&app, "return @{ Body = 'lost' }").status(), 204);
    assert_eq!(run(&app, "Answer 1; Push-OutputBinding Response @{ Body = 2 } -Clobber").text(), "2");
    let purge = "Answer 1; $got = Get-OutputBinding Resp* -Purge; Answer \"$($got.response.Body) $((Get-OutputBinding).Count)\"";
    assert_eq!(run(&app, purge).text(), "1 0");
}

#[test]
fn every_stream_is_a_live_log_and_only_a_terminating_error_fails_a_call() {
    let sandbox = evaluating();
    sandbox
        .powershell_route("fail", "param($Request)\nPush-OutputBinding Response @{ Body = 'lost' }\nthrow 'no luck'");
    let app = sandbox.func("start --user-log-level Trace").serve();
    let script = "'piped'; Write-Host hosted; Write-Information told; Write-Warning warned; Write-Debug hidden; \
        Write-Debug traced -Debug; Write-Verbose wordy -Verbose; Write-Progress work halfway; \
        sh -c 'echo native; echo complaint >&2'; while (-not (Test-Path ../go)) { Start-Sleep -Milliseconds 20 }; \
        [pscustomobject]@{ Colour = 'teal' }";
    std::thread::scope(|scope| {
        scope.spawn(|| run(&app, script));
        let said = ["OUTPUT: piped", "INFORMATION: hosted", "INFORMATION: told", "WARNING: warned", "DEBUG: traced"];
        let more = ["VERBOSE: wordy", "PROGRESS: halfway", "OUTPUT: native", "ERROR: complaint"];
        said.iter().chain(&more).for_each(|line| app.wait_for(line));
        sandbox.write("../go", "");
    });
    app.wait_for("OUTPUT: teal");
    assert!(!app.log().contains("hidden"));

    for (lesser, logged) in [
        ("Write-Error mild", "ERROR: mild"),
        ("1/0", "ERROR: Attempted to divide by zero"),
        ("[int]::Parse('x')", "ERROR: Exception calling \"Parse\""),
        ("Read-Host", "does not support user interaction"),
        ("Get-Nothing", "If a module provides `Get-Nothing`, list it in requirements.psd1"),
        ("Push-OutputBinding Other 1", "'Other' is not an output binding. Those in function.json are: Response."),
        ("Push-OutputBinding Response $null", "because it is null"),
    ] {
        assert_eq!(run(&app, &format!("{lesser}; Answer 'went on'")).text(), "went on", "{lesser}");
        app.wait_for(logged);
    }
    assert_eq!(run(&app, "Answer first; Answer second").text(), "first");
    app.wait_for("Replace it with -Clobber");
    assert_eq!(run(&app, "Answer kept; exit 1").text(), "kept");
    assert_eq!(run(&app, "Answer lost; Write-Error grave -ErrorAction Stop").status(), 500);
    assert_eq!(value(&app, "function Deep($n) { if ($n) { Deep ($n - 1) } else { 'bottom' } }; Deep 500"), "bottom");
    assert_eq!(app.get("/api/fail").status(), 500);
    app.wait_for("EXCEPTION: no luck");
    app.wait_for("fail/run.ps1: line 3");
}

#[test]
fn a_runspace_runs_the_profile_once_and_forgets_globals_and_jobs() {
    let sandbox = evaluating();
    let profile = "if (-not (Test-Path ../ready)) { throw 'not ready' }
        'profile ran'; $fromProfile = 'set'; function Get-Kept { 'kept' }";
    sandbox.write("Profile.ps1", profile);
    sandbox.write("Modules/Counter/Counter.psm1", "$count = 0; function Step-Count { (++$script:count) }");
    let app = sandbox.func("start").env("PSWorkerInProcConcurrencyUpperBound", "3").serve();
    assert_eq!(app.get("/api/greet").status(), 500);
    app.wait_for("EXCEPTION: not ready");
    sandbox.write("../ready", "");
    let state = "$fromProfile; Get-Kept; Step-Count; $global:left; $env:LEFT; @(Get-Job).Count";
    let leave = "$global:left = 'global'; $env:LEFT = 'env'; $null = Start-ThreadJob { Start-Sleep 100 }";
    assert_eq!(value(&app, &format!("{leave}; {state}")), "set kept 1 global env 1");
    assert_eq!(value(&app, state).split_whitespace().collect::<Vec<_>>(), ["kept", "2", "env", "0"]);

    // No call ends until three are running, and the other two must wait for a runspace.
    let meet = "$null = New-Item ../met/$([guid]::NewGuid()) -Force; \
        while (@(Get-ChildItem ../met).Count -lt 3) { Start-Sleep -Milliseconds 20 }; [runspace]::DefaultRunspace.Name";
    let names: std::collections::BTreeSet<String> = std::thread::scope(|scope| {
        [(); 5].map(|()| scope.spawn(|| value(&app, meet))).map(|call| call.join().unwrap())
    })
    .into();
    assert_eq!(names.len(), 3, "{names:?}");
    assert_eq!(app.process.stop(libc::SIGINT).text().matches("OUTPUT: profile ran").count(), 3);
    sandbox.assert_nothing_is_left_running();
    assert_eq!(sandbox.command("find ../tmp -type s,p").ok().stdout, "");
}

#[test]
fn a_bad_function_says_where_and_why_and_the_others_run() {
    let sandbox = Sandbox::for_powershell();
    let route = sandbox.read_json("greet/function.json");
    let with = |key: &str, value: &str, entry_point: Value| json!({ "bindings": route["bindings"], key: value, "entryPoint": entry_point });
    let durable = json!({ "bindings": [{ "name": "Context", "type": "orchestrationTrigger", "direction": "in" }] });
    let answer = |body: &str| format!("param($request)\nPush-OutputBinding Response @{{ Body = {body} }}");
    sandbox
        .write("profile.ps1", "\nif (")
        .write("common.psm1", format!("function Invoke-It {{ {} }}", answer("'from a module'")))
        .write("Modules/Shapes/Shapes.psm1", "class Square { [int] $Sides = 4 }")
        .powershell_route("syntax", "param($Request)\n\n$x = = 1 }")
        .powershell_route("mismatch", "param(\n  $Extra\n)")
        .powershell_route(
            "using",
            &format!("using module Shapes\n{}", answer("\"$([Square]::new().Sides) $PSScriptRoot\"")),
        )
        .powershell_route("requires", &format!("#Requires -Version 99\n{}", answer("1")))
        .powershell_route("retried", "param($Request, $RetryContext)")
        .powershell_function("module", with("scriptFile", "../common.psm1", json!("invoke-it")), "")
        .powershell_function("no-entry", with("scriptFile", "../common.psm1", Value::Null), "")
        .powershell_function("wrong-entry", with("scriptFile", "../common.psm1", json!("Other")), "")
        .powershell_function("script-entry", with("scriptFile", "run.ps1", json!("Other")), "")
        .powershell_function("durable", durable, "param($Context)");
    let app = sandbox.func("start").env("FUNCTIONS_WORKER_RUNTIME_VERSION", "7.2").serve();
    assert_eq!(app.get("/api/greet").text(), "Hello, world!");
    assert_eq!(app.get("/api/module").text(), "from a module");
    assert_eq!(app.get("/api/using").text(), format!("4 {}", sandbox.path("using").display()));
    assert_eq!(app.get("/api/requires").status(), 500);
    assert_has(
        &app.process.stop(libc::SIGINT).text(),
        &[
            "syntax/run.ps1:3:10: Unexpected token '}'",
            "mismatch/run.ps1:1: the input binding 'Request' has no parameter",
            "mismatch/run.ps1:2: the parameter `$Extra` is not an input binding",
            "common.psm1 is a module, so function.json must name",
            "common.psm1 defines 'Other' 0 times",
            "script-entry/run.ps1 is a script, so it can have no `entryPoint`",
            "Function durable is not running",
            "--host host-microsoft",
            "profile.ps1:2",
            "In Azure every call of 'retried' fails",
            "`FUNCTIONS_WORKER_RUNTIME_VERSION` asks for 7.2",
        ],
    );
}

#[test]
fn an_editor_attaches_to_runspace_1_on_its_pipe_even_after_a_reload() {
    let sandbox = Sandbox::for_powershell();
    let app = sandbox.func("start").env("PSWorkerCustomPipeName", "Editor").serve();
    app.wait_for("A debugger can attach");
    sandbox.replace("greet/run.ps1", "Push-", "Wait-Debugger\nPush-");
    app.process.wait_for_count("A debugger can attach", 2);
    std::thread::scope(|scope| {
        let call = scope.spawn(|| app.get("/api/greet").text());
        // These are the commands that the editor's extension runs.
        let mut editor = sandbox.command("pwsh -NoProfile -File -").spawn();
        editor.type_in("Enter-PSHostProcess -CustomPipeName Editor\nDebug-Runspace -Id 1\n");
        editor.wait_for("greet/run.ps1:4");
        editor.type_in("$name = 'debugger'\ncontinue\n");
        assert_eq!(call.join().unwrap(), "Hello, debugger!");
    });
}
