//! The Python stack: detection, scaffolding, the environment that an app runs in, and its deployment zip.

mod app;
mod dependencies;
mod environment;
mod interpreter;
mod other_manifests;
mod own_package;
mod pack;
mod poetry;
mod pyproject;
mod requirements;
mod scaffold;
mod source_file;
mod template_code;
mod templates;
mod uv;
mod wheels;
mod worker_files;

use std::path::Path;

use anyhow::Result;
use app::{RUNTIME, SITE_PACKAGES};
use dependencies::Dependencies;
use func_files::platform::with_slashes;
use func_stack::function_json;
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Init, Initializer, ListTemplates, OptionSpec, Packer, Prepare,
    StackFilter, Watch, Worker, Workload, strings,
};
pub use templates::list as list_templates;

pub fn workload() -> Workload {
    let model =
        OptionSpec::choice("model", "V2 declares functions with decorators, V1 in function.json", &["V2", "V1"])
            .short('m');
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "Python", &["py"], &[RUNTIME])],
        options: [func_stack::project::options(), vec![model]].concat(),
    };
    let detector = Detector {
        markers: strings(["*.py", "*/*.py", "requirements.txt", "pyproject.toml"]),
        worker_runtimes: strings([RUNTIME]),
    };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.Python", env!("CARGO_PKG_VERSION"))
        .display_name("Python")
        .description("Create, run and pack Python apps")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(detector, |_: &Context, request: Detect| Ok(detect(&request.directory)))
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(templates::list()), templates::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: pack::options(), ..Packer::default() }, pack::run)
}

fn detect(project: &Path) -> Detection {
    let found = ["requirements.txt", "pyproject.toml"].into_iter().find(|name| project.join(name).is_file());
    match found {
        _ if project.join("function_app.py").is_file() => Detection::yes("found function_app.py"),
        _ if function_json::has_script(project, &["py"]) => {
            Detection::yes("found function.json beside a Python script")
        }
        Some(name) => Detection::maybe(format!("found {name}")),
        None => return Detection::no(),
    }
    .language(RUNTIME)
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let python = environment::prepare(context, &request)?;
    let mut args =
        vec![func_stack::unpack(context.data_directory(), worker_files::WORKER)?.join("main.py").display().to_string()];
    // An unpacked deployment zip brings its dependencies here, where Azure looks first.
    let packed = request.directory.join(SITE_PACKAGES);
    args.extend((request.no_build && packed.is_dir()).then(|| packed.display().to_string()));
    let command = python.executable.display().to_string();
    let env = [
        ("languageWorkers__python__defaultExecutablePath", command.clone()),
        ("FUNCTIONS_WORKER_RUNTIME_VERSION", python.minor_version()),
    ];
    let environments = interpreter::environments_in(&request.directory).into_iter().map(|name| format!("{name}/**"));
    let lists = Dependencies::read(&request.directory).map(|found| found.listed.files).unwrap_or_default();
    let included = lists.iter().filter_map(|file| Some(with_slashes(file.strip_prefix(&request.directory).ok()?)));
    Ok(App {
        worker_runtime: RUNTIME.into(),
        env: env.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
        worker: Some(Worker { protocol: "func-worker/1".into(), command, args }),
        watch: Some(Watch {
            include: strings(["**/*.py", "*/function.json", "requirements*.txt", "pyproject.toml", "{uv,poetry}.lock"])
                .into_iter()
                .chain(included)
                .collect(),
            exclude: strings(["**/.*/**", "**/__pycache__/**", "**/node_modules/**"])
                .into_iter()
                .chain(environments)
                .collect(),
        }),
        other: request.watch.then(|| ("spare".to_owned(), true.into())).into_iter().collect(),
        script_root: request.directory,
    })
}
