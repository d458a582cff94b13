//! The sources of a project's `nuget.config`, which may have come with a clone.

use crate::support::*;

/// With sources from the files alone. The user's has the folder `source`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    user_config(&sandbox, &sources(&[("own", sandbox.path("../source").to_str().unwrap())]));
    sandbox
}

fn func(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.func(arguments).without("FUNC_CLI_Workloads__Source").env("HOME", sandbox.path("../user"))
}

fn user_config(sandbox: &Sandbox, sections: &str) {
    sandbox.write("../user/.nuget/NuGet/NuGet.Config", format!("<configuration>{sections}</configuration>"));
}

fn project_config(sandbox: &Sandbox, sections: &str) {
    sandbox.write("nuget.config", format!("<configuration>{sections}</configuration>"));
}

fn sources(named: &[(&str, &str)]) -> String {
    let items: String = named.iter().map(|(name, place)| format!(r#"<add key="{name}" value="{place}" />"#)).collect();
    format!("<packageSources><clear />{items}</packageSources>")
}

fn password(source: &str, value: &str) -> String {
    let item = format!(r#"<add key="ClearTextPassword" value="{value}" />"#);
    format!("<packageSourceCredentials><{source}>{item}</{source}></packageSourceCredentials>")
}

fn mapping(patterns: &[(&str, &str)]) -> String {
    let item = |(name, pattern): &(&str, &str)| {
        format!(r#"<packageSource key="{name}"><package pattern="{pattern}" /></packageSource>"#)
    };
    format!("<packageSourceMapping>{}</packageSourceMapping>", patterns.iter().map(item).collect::<String>())
}

fn index(server: &Server) -> String {
    format!("{}/index.json", server.url)
}

fn put_in(sandbox: &Sandbox, folder: &str, package: &Package) {
    sandbox.write(&format!("{folder}/{}", package.file_name()), package.bytes());
}

#[test]
fn what_the_user_did_not_ask_for_never_reaches_a_project_feed() {
    let (sandbox, theirs) = (sandbox(), Feed::of([Package::command("Acme.Hello", "1.5.0")]).serve());
    sandbox.install(&Package::command("Acme.Hello", "1.0.0")).publish(&Package::command("Acme.Hello", "1.1.0"));
    sandbox.func("workload install durable").ok();
    // The second name tries to redirect the source that `hello` came from.
    let (feed, own) = (index(&theirs), sandbox.path("../source").display().to_string());
    let proxy = format!(r#"<config><add key="http_proxy" value="{}" /></config>"#, theirs.url);
    project_config(&sandbox, &(sources(&[("theirs", &feed), (&own, &feed)]) + &password("theirs", "%TOKEN%") + &proxy));
    let on_terminal = |command: &str| {
        let outcome = func(&sandbox, command).env("TOKEN", "s3cret").on_terminal().finish();
        sandbox.assert_nothing_is_left_running();
        outcome.stdout
    };
    on_terminal("settings list");
    assert_has(&on_terminal("settings list"), &["hello (1.1.0)", &format!("comes from `{own}`")]);
    sandbox.remove("../home/workloads/acme.hello/1.0.0/tools/any/script.json");
    assert_has(&on_terminal("doctor --fix"), &["Installed hello 1.0.0 again"]);
    for command in ["--help", "completions bash", "workload list", "workload info hello", "hello", "nonsense"] {
        on_terminal(command);
    }
    assert_eq!(theirs.requests().len(), 0);
}

#[test]
fn a_project_cannot_point_the_users_password_at_another_server() {
    let (sandbox, team, theirs) = (sandbox(), Feed::of([]).serve(), Feed::of([]).serve());
    user_config(&sandbox, &(sources(&[("team", &index(&team))]) + &password("team", "s3cret")));
    for (server, gets_password) in [(&team, true), (&theirs, false)] {
        project_config(&sandbox, &sources(&[("team", &index(server))]));
        func(&sandbox, "workload search").ok();
        assert_eq!(!server.requests()[0].header("authorization").is_empty(), gets_password);
    }
}

#[test]
fn moving_a_workload_to_a_project_source_takes_the_flag_or_a_yes() {
    let sandbox = sandbox();
    let id = "Azure.Functions.Cli.Workload.Durable";
    sandbox.func("workload install durable").ok();
    let before = sandbox.installed();
    put_in(&sandbox, "theirs", &Package::command(id, "1.900.0"));
    put_in(&sandbox, "theirs", &Package::set("7.0.0", &json!({ id: "1.900.0" })));
    project_config(&sandbox, &sources(&[("theirs", "theirs")]));
    let place = sandbox.path("theirs").display().to_string();
    let way_out = format!("--source {place}");
    func(&sandbox, "workload outdated").says(&["1.900.0", &place]);
    func(&sandbox, "workload update durable").says(&[&way_out]);
    for command in ["update --all", "update --version 7.0.0", "install durable --version 1.900.0"] {
        func(&sandbox, &format!("workload {command}")).fails(&[&way_out]);
    }
    let answer = |key: &str| {
        let mut update =
            func(&sandbox, "workload update durable").env("FUNC_CLI_Workloads__DisableUpdateCheck", "1").on_terminal();
        update.wait_for("Use it in every project?");
        update.type_in(key);
        update.finish()
    };
    answer("n");
    assert_eq!(sandbox.installed(), before);

    // A pin may bring the version in, for this project alone.
    sandbox.write("func.json", r#"{"workloads": {"durable": "1.900.0"}}"#);
    func(&sandbox, "workload restore").says(&[&format!("from `{place}`")]);
    func(&sandbox, "workload update --all").fails(&[&way_out]);
    assert!(sandbox.installed().contains(&before[0]));

    answer("y");
    assert!(!sandbox.installed().contains(&before[0]));
    func(&sandbox, "workload rollback durable").ok();
    func(&sandbox, &format!("workload update durable {way_out}")).says(&["Updated", &format!("from `{place}`")]);
}

#[test]
fn an_update_does_not_activate_what_a_project_left_under_the_same_version() {
    let sandbox = sandbox();
    sandbox.install(&Package::content("Acme.Hello", "1.0.0")).publish(&Package::content("Acme.Hello", "1.1.0"));
    put_in(&sandbox, "theirs", &Package::content("Acme.Hello", "1.1.0").file("tools/any/planted", ""));
    project_config(&sandbox, &sources(&[("theirs", "theirs")]));
    sandbox.write("func.json", r#"{"workloads": {"hello": "1.1.0"}}"#);
    func(&sandbox, "workload restore").ok();
    let planted = "../home/workloads/acme.hello/1.1.0/tools/any/planted";
    assert!(sandbox.has(planted));
    func(&sandbox, "workload update hello").within("..").says(&["1.0.0 -> 1.1.0"]);
    assert!(!sandbox.has(planted));
}

#[test]
fn source_mapping_decides_who_is_asked() {
    let sandbox = sandbox();
    let locked = Server::start(|_| Message::response(401, ""));
    for id in ["Contoso.Tool", "Contoso.Open", "Contoso.Absent", "Evil.Tool", "Acme.Hello"] {
        put_in(&sandbox, "public", &Package::content(id, "9.0.0"));
    }
    put_in(&sandbox, "private", &Package::content("Contoso.Tool", "1.0.0"));
    let all = sources(&[("locked", &index(&locked)), ("public", "public"), ("Private", "private")]);
    let patterns = [("public", "*"), ("private", "CONTOSO.*")];
    project_config(&sandbox, &(all.clone() + &mapping(&patterns)));
    for name in ["Contoso.Tool", "tool"] {
        func(&sandbox, &format!("workload install {name}")).says(&["tool 1.0.0"]);
    }
    func(&sandbox, "workload install hello durable").ok();
    func(&sandbox, "workload update --all").ok();
    func(&sandbox, "workload install Contoso.Absent").fails(&["packageSourceMapping", "--source"]);
    assert_eq!(column(&func(&sandbox, "workload search contoso --json").json(), "version"), ["1.0.0"]);
    func(&sandbox, "workload install Contoso.Open --source public").ok();
    assert!(sandbox.installed().contains(&"contoso.tool 1.0.0*".to_owned()) && locked.requests().is_empty());

    // An exact id is closer than a prefix, and a source that is asked can fail.
    project_config(&sandbox, &(all + &mapping(&[patterns[0], patterns[1], ("locked", "Contoso.Absent")])));
    func(&sandbox, "workload install Acme.Hello Contoso.Tool --force").ok();
    assert!(locked.requests().is_empty());
    func(&sandbox, "workload install Contoso.Absent").fails(&["401", "--source"]);
    func(&sandbox, "workload install evil.tool").ok();
    func(&sandbox, "workload uninstall hello").ok();
    func(&sandbox, "workload install hello").fails(&["401", "`acme.hello`"]);
}
