//! NuGet feeds, their credentials, and the update notice.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::*;

const SOURCE: &str = "FUNC_CLI_Workloads__Source";

fn hello() -> Feed {
    Feed::of(["1.0.0", "1.1.0"].map(|version| Package::content("Acme.Hello", version)))
}

fn on(sandbox: &Sandbox, server: &Server, command: &str) -> Run {
    sandbox.func(&format!("workload {command}")).env(SOURCE, format!("{}/index.json", server.url))
}

fn is_download(request: &Message) -> bool {
    request.target().ends_with(".nupkg")
}

#[test]
fn every_kind_of_server_can_be_searched_and_installed_from() {
    let usual = Habits::default;
    for habits in [
        usual(),
        Habits { page_size: Some(2), ..usual() },
        Habits { has_static_search: true, gzips: true, ..usual() },
        Habits { has_old_registration: true, ..usual() },
        Habits { lacks_flat_container: true, ..usual() },
        Habits { links_registration_pages: true, gzips: true, lacks_flat_container: true, ..usual() },
    ] {
        let others = (0..5).map(|number| Package::content(&format!("Acme.Filler{number}"), "1.0.0"));
        let versions = ["1.0.0", "1.9.0", "1.10.0", "1.11.0-RC.1"]
            .map(|version| Package::content("Acme.Zed", version).tagged("tool alias:last"));
        let (sandbox, server) = (Sandbox::new(), Feed { habits, ..Feed::of(others.chain(versions)) }.serve());
        assert_eq!(column(&on(&sandbox, &server, "search zed --json").json(), "version"), ["1.10.0"]);
        on(&sandbox, &server, "install last").ok();
        on(&sandbox, &server, "update last --prerelease").ok();
        assert_eq!(sandbox.installed(), ["acme.zed 1.10.0", "acme.zed 1.11.0-RC.1*"]);
        sandbox.func("workload list").says(&[&server.url]);
    }
}

#[test]
fn other_package_types_are_not_workloads() {
    let (sandbox, server) =
        (Sandbox::new(), Feed::of([Package::content("Acme.Library", "1.0.0").of_type("Dependency")]).serve());
    assert_eq!(on(&sandbox, &server, "search library --json").json(), json!([]));
    on(&sandbox, &server, "install Acme.Library").fails(&["FuncCliWorkload"]);
}

#[test]
fn an_unlisted_version_needs_asking_for_and_a_deprecated_one_warns() {
    let (sandbox, server) = (
        Sandbox::new(),
        Feed { habits: Habits { unlisted: &["1.1.0"], deprecated: &["1.0.0"], ..Habits::default() }, ..hello() }
            .serve(),
    );
    on(&sandbox, &server, "install hello").says(&["1.0.0", "deprecated", "It leaks"]);
    on(&sandbox, &server, "install hello --version 1.1.0").ok();
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0", "acme.hello 1.1.0*"]);
}

#[test]
fn what_is_installed_needs_no_network() {
    let (sandbox, server) = (Sandbox::new(), hello().serve());
    on(&sandbox, &server, "install hello").ok();
    let before = server.requests().len();
    for command in [
        "install hello --version 1.1.0",
        "install acme.hello -v 1.1",
        "install custom",
        "list",
        "which hello",
        "history",
        "prune",
        "uninstall hello",
    ] {
        on(&sandbox, &server, command).ok();
    }
    assert_eq!(server.requests().len(), before);
}

#[test]
fn credentials_stay_with_their_origin_and_out_of_every_record() {
    let feed = hello();
    let storage = hello().serve();
    let elsewhere = storage.url.clone();
    let server = Server::start(move |request| match request.header("authorization").as_str() {
        // me:s3cret;x
        "Basic bWU6czNjcmV0O3g=" if is_download(request) => {
            Message::response(302, "").with("Location", format!("{elsewhere}{}", request.target()))
        }
        "Basic bWU6czNjcmV0O3g=" => feed.answer(request),
        _ => Message::response(401, ""),
    });
    let sandbox = Sandbox::new();
    let sources = format!(
        r#"<packageSources><clear /><add key="Team Feed" value="{}/index.json" /><add key="Off" value="http://127.0.0.1:1/index.json" /></packageSources>
        <disabledPackageSources><add key="Off" value="true" /></disabledPackageSources>"#,
        server.url
    );
    let install = || sandbox.func("workload install hello --force --verbose").without(SOURCE);
    sandbox.write(
        "../NuGet.Config",
        utf16(&format!("<?xml version=\"1.0\" encoding=\"utf-16\"?>\r\n<configuration>{sources}</configuration>")),
    );
    install().fails(&[&server.url, "401", "NuGetPackageSourceCredentials_Team Feed"]);
    install()
        .env("NuGetPackageSourceCredentials_Team Feed", "Username=me;Password=wrong-s3cret")
        .fails(&["401"])
        .never_says("s3cret");
    install().env("NuGetPackageSourceCredentials_Team Feed", "Username=me;Password=s3cret;x").ok().never_says("s3cret");
    let credentials = r#"<Team_x0020_Feed><add key="Username" value="me" /><add key="ClearTextPassword" value="%PAT%" /></Team_x0020_Feed>"#;
    sandbox.write(
        "nuget.config",
        format!("<configuration><packageSourceCredentials>{credentials}</packageSourceCredentials></configuration>"),
    );
    install().env("PAT", "s3cret;x").ok();
    install()
        .args(&format!("--source {}/index.json", server.url.replace("://", "://me:s3cret%3Bx@")))
        .ok()
        .never_says("s3cret");
    assert!(
        !storage.requests().is_empty()
            && storage.requests().iter().all(|request| request.header("authorization").is_empty())
    );
    assert!(
        sandbox.snapshot("../home").values().all(|(_, content)| !String::from_utf8_lossy(content).contains("s3cret"))
    );
}

#[test]
fn passing_faults_are_retried() {
    let (feed, downloads) = (hello(), AtomicUsize::new(0));
    let server =
        Server::start(move |request| match is_download(request).then(|| downloads.fetch_add(1, Ordering::SeqCst)) {
            Some(0) => Message::response(429, "").with("Retry-After", 1),
            Some(1) => Message::response(200, "PK and then silence").with("Content-Length", 5000),
            _ => feed.answer(request),
        });
    let sandbox = Sandbox::new();
    on(&sandbox, &server, "install hello").env("FUNC_CLI_Workloads__FeedTimeout", "2").says(&["Waiting 1 s"]);
    assert_eq!(sandbox.installed(), ["acme.hello 1.1.0*"]);
}

#[test]
fn a_download_that_is_not_what_was_promised_is_refused() {
    let served = |id, version| Message::response(200, Package::content(id, version).bytes());
    for (download, reason) in [
        (
            served("Acme.Hello", "1.1.0").with("x-ms-meta-SHA512", Package::content("Acme.Else", "1.0.0").sha512()),
            "SHA-512",
        ),
        (served("Acme.Else", "1.1.0"), "Acme.Else"),
        (served("Acme.Hello", "6.6.6"), "6.6.6"),
        (Message::response(200, "").with("Content-Length", 1u64 << 40), "limit"),
        (Message::response(503, "").with("Retry-After", 3600), "3600"),
    ] {
        let (sandbox, feed) = (Sandbox::new(), hello());
        let server =
            Server::start(move |request| if is_download(request) { download.clone() } else { feed.answer(request) });
        on(&sandbox, &server, "install hello").fails(&[reason]);
        assert!(sandbox.installed().is_empty());
    }
}

#[test]
fn a_catalog_hash_is_checked_and_a_failing_catalog_is_mentioned() {
    let wrong =
        json!({ "packageHashAlgorithm": "SHA512", "packageHash": Package::content("Acme.Else", "1.0.0").sha512() });
    for (entry, code, expected) in
        [(Message::response(200, wrong.to_string()), 1, "SHA-512"), (Message::response(403, ""), 0, "not checked")]
    {
        let feed = hello();
        let server = Server::start(move |request| match request.target() {
            target if target.starts_with("/catalog/") => entry.clone(),
            _ if is_download(request) => Message::response(200, feed.answer(request).body),
            _ => feed.answer(request),
        });
        on(&Sandbox::new(), &server, "install hello").exits(code, &[expected]);
    }
}

#[test]
fn a_reply_that_is_no_feed_is_refused() {
    for (reply, reason) in [
        (Message::response(200, "<html>"), "V3"),
        (Message::response(200, "{").with("Content-Length", 1u64 << 33), "limit"),
    ] {
        on(&Sandbox::new(), &Server::start(move |_| reply.clone()), "install hello").fails(&[reason]);
    }
}

#[test]
fn update_all_carries_on_past_a_feed_that_is_down() {
    let sandbox = Sandbox::new();
    let (feed, marker) = (hello(), sandbox.path("../down"));
    let server =
        Server::start(move |request| if marker.exists() { Message::response(500, "") } else { feed.answer(request) });
    on(&sandbox, &server, "install hello -v 1.0.0").ok();
    sandbox
        .install(&Package::content("Acme.Local", "1.0.0"))
        .publish(&Package::content("Acme.Local", "1.0.1"))
        .write("../down", "");
    sandbox.func("workload update --all").fails(&[&server.url, "1.0.1"]);
    assert_eq!(sandbox.installed(), ["acme.hello 1.0.0*", "acme.local 1.0.0", "acme.local 1.0.1*"]);
    on(&sandbox, &server, "install missing").fails(&["cannot reach", &server.url]);
}

#[test]
fn requests_go_through_the_proxy() {
    let (sandbox, proxy, feed) =
        (Sandbox::new(), hello().serve(), format!("http://127.0.0.1:{}/index.json", free_port()));
    let install = sandbox
        .func("workload install hello")
        .env(SOURCE, &feed)
        .env("HTTP_PROXY", &proxy.url)
        .env("http_proxy", &proxy.url);
    install.without("NO_PROXY").without("no_proxy").ok();
    assert_eq!(proxy.requests()[0].target(), feed);
}

#[test]
fn a_hierarchical_folder_is_a_feed_whose_hashes_are_checked() {
    let sandbox = Sandbox::new();
    for (version, hash_of) in [("1.0.0", "1.0.0"), ("2.0.0", "1.0.0")] {
        let (package, folder) =
            (Package::content("Acme.Hello", version), format!("../source/acme.hello/{version}/acme.hello"));
        sandbox
            .write(&format!("{folder}.{version}.nupkg"), package.bytes())
            .write(&format!("{folder}.nuspec"), package.nuspec());
        sandbox.write(&format!("{folder}.{version}.nupkg.sha512"), Package::content("Acme.Hello", hash_of).sha512());
    }
    sandbox.func("workload install hello").fails(&["SHA-512"]);
    sandbox.func("workload install hello -v 1.0.0").ok();
}

#[test]
fn the_update_notice_checks_once_a_day_and_only_on_a_terminal() {
    let (sandbox, server) = (Sandbox::new(), hello().serve());
    on(&sandbox, &server, "install hello -v 1.0.0").ok();
    let list = || on(&sandbox, &server, "list");
    let before = server.requests().len();
    list().ok();
    list().env("CI", "true").on_terminal().finish();
    list().env("FUNC_CLI_Workloads__DisableUpdateCheck", "true").on_terminal().finish();
    sandbox.assert_nothing_is_left_running();
    assert_eq!(server.requests().len(), before);

    list().on_terminal().finish().never_says("new version");
    sandbox.assert_nothing_is_left_running();
    let after_check = server.requests().len();
    assert_has(
        &list().on_terminal().finish().stdout,
        &["A new version of hello (1.1.0) is available. Run 'func workload update hello' to upgrade."],
    );
    sandbox.assert_nothing_is_left_running();
    assert_eq!(server.requests().len(), after_check);
}
