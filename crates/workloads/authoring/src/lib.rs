//! The scaffolds of `func workload new`. Each brings a copy of its SDK, since the SDKs are not published.

mod rust_sdk;

use func_stack::{kebab_case, pascal_case, render};
use func_workload_sdk::{Context, Init, Initializer, OptionSpec, Plan, Stack, Workload};

pub fn workload() -> Workload {
    let stack = Stack {
        worker_runtime: None,
        ..func_stack::stack("workload", "A workload for func", &[], &["rust", "python", "node"])
    };
    let kind = OptionSpec::choice("kind", "What the workload adds", &["command", "binding"]).default_value("command");
    Workload::new("authoring")
        .bundled_as("Azure.Functions.Cli.Workload.Authoring", env!("CARGO_PKG_VERSION"))
        .display_name("Workload authoring")
        .description("The scaffolds of `func workload new`")
        .initializer(Initializer { stacks: vec![stack], options: vec![kind] }, |_: &Context, request: Init| {
            Ok(init(&request))
        })
}

fn init(request: &Init) -> Plan {
    let name = kebab_case(&request.name);
    let id = format!("{}.FuncWorkload", pascal_case(&name));
    let is_binding = request.options.string("kind") == Some("binding");
    // A binding's type is a word in the app's code, so it has no hyphens.
    let kind = pascal_case(&name).to_lowercase();
    let (purpose, oldest_cli) = match is_binding {
        true => (format!("Adds the `{kind}Trigger` and `{kind}` bindings"), "5.1.0"),
        false => (format!("Adds `func {name}`"), "5.0.0"),
    };
    let values = [("name", &*name), ("id", &id), ("type", &kind), ("purpose", &purpose), ("oldestCli", oldest_cli)];
    let fill = |template| render(template, &values);
    let main = |command, binding| fill(if is_binding { binding } else { command });
    let interpreted = |path, interpreter| {
        format!(
            "{{\n  \"entryPoint\": {{ \"path\": \"{path}\", \"interpreter\": \"{interpreter}\" }},\n  \"minCliVersion\": \"{oldest_cli}\"\n}}\n"
        )
    };
    let plan = Plan::default().create(format!("{id}.nuspec"), fill(include_str!("../templates/nuspec.in")));
    let (plan, ignored) = match request.language.as_deref() {
        Some("python") => (
            plan.create("workload.json", interpreted("main.py", "python3"))
                .create(
                    "tools/any/main.py",
                    main(include_str!("../templates/main.py.in"), include_str!("../templates/binding.py.in")),
                )
                .create("tools/any/func_workload.py", include_str!("../../../../workload-sdk/python/func_workload.py")),
            "__pycache__/\n",
        ),
        Some("node") => (
            plan.create("workload.json", interpreted("main.mjs", "node"))
                .create(
                    "tools/any/main.mjs",
                    main(include_str!("../templates/main.mjs.in"), include_str!("../templates/binding.mjs.in")),
                )
                .create("tools/any/func-workload.mjs", include_str!("../../../../workload-sdk/node/func-workload.mjs")),
            "",
        ),
        _ => (
            rust_sdk::add_to(
                plan.create("workload.json", fill(include_str!("../templates/rust-workload.json.in")))
                    .create("Cargo.toml", fill(include_str!("../templates/Cargo.toml.in")))
                    .create(
                        "src/main.rs",
                        main(include_str!("../templates/main.rs.in"), include_str!("../templates/binding.rs.in")),
                    ),
            ),
            "/target/\n/tools/\n",
        ),
    };
    let trial = match is_binding {
        true => format!("start an app that has a `{kind}Trigger`; the top of the main file shows one"),
        false => format!("`func {name}`"),
    };
    plan.create(".gitignore", format!("*.nupkg\n{ignored}"))
        .note(format!("Try it: `func workload link {}`, then {trial}", request.name))
        .note("Ship it: `func workload check`, then `func workload pack`, in its folder")
}
