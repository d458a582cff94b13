//! The scaffolds of `func workload new`. Each brings a copy of its SDK, since the SDKs are not published.

mod rust_sdk;

use func_stack::{kebab_case, pascal_case, render};
use func_workload_sdk::{Context, Init, Initializer, Plan, Stack, Workload};

pub fn workload() -> Workload {
    let stack = Stack {
        worker_runtime: None,
        ..func_stack::stack("workload", "A workload for func", &[], &["rust", "python", "node"])
    };
    Workload::new("authoring")
        .bundled_as("Azure.Functions.Cli.Workload.Authoring", env!("CARGO_PKG_VERSION"))
        .display_name("Workload authoring")
        .description("The scaffolds of `func workload new`")
        .initializer(Initializer { stacks: vec![stack], options: Vec::new() }, |_: &Context, request: Init| {
            Ok(init(&request))
        })
}

fn init(request: &Init) -> Plan {
    let name = kebab_case(&request.name);
    let id = format!("{}.FuncWorkload", pascal_case(&name));
    let fill = |template| render(template, &[("name", &name), ("id", &id)]);
    let interpreted = |path, interpreter| {
        format!(
            "{{\n  \"entryPoint\": {{ \"path\": \"{path}\", \"interpreter\": \"{interpreter}\" }},\n  \"minCliVersion\": \"5.0.0\"\n}}\n"
        )
    };
    let plan = Plan::default().create(format!("{id}.nuspec"), fill(include_str!("../templates/nuspec.in")));
    let (plan, ignored) = match request.language.as_deref() {
        Some("python") => (
            plan.create("workload.json", interpreted("main.py", "python3"))
                .create("tools/any/main.py", fill(include_str!("../templates/main.py.in")))
                .create("tools/any/func_workload.py", include_str!("../../../../workload-sdk/python/func_workload.py")),
            "__pycache__/\n",
        ),
        Some("node") => (
            plan.create("workload.json", interpreted("main.mjs", "node"))
                .create("tools/any/main.mjs", fill(include_str!("../templates/main.mjs.in")))
                .create("tools/any/func-workload.mjs", include_str!("../../../../workload-sdk/node/func-workload.mjs")),
            "",
        ),
        _ => (
            rust_sdk::add_to(
                plan.create("workload.json", fill(include_str!("../templates/rust-workload.json.in")))
                    .create("Cargo.toml", fill(include_str!("../templates/Cargo.toml.in")))
                    .create("src/main.rs", fill(include_str!("../templates/main.rs.in"))),
            ),
            "/target/\n/tools/\n",
        ),
    };
    plan.create(".gitignore", format!("*.nupkg\n{ignored}"))
        .note(format!("Try it: `func workload link {}`, then `func {name}`", request.name))
        .note("Ship it: `func workload check`, then `func workload pack`, in its folder")
}
