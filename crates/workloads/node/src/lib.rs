//! The Node stack: JavaScript and TypeScript, in the v4 model and with `function.json`.

mod app;
mod build;
mod compiler;
mod entry_points;
mod imports;
mod install;
mod installed;
mod manifest;
mod other_manifests;
mod pack;
mod package_manager;
mod prebuilt;
mod production;
mod scaffold;
mod siblings;
mod template_code;
mod tsc_script;
mod v3_sdk;
mod worker_files;

use std::path::Path;

use anyhow::Result;
use app::{JAVASCRIPT, NODE, RUNTIME, SCRIPT_EXTENSIONS, SDK, TYPESCRIPT, language};
use func_stack::function_json;
use func_workload_sdk::{
    App, Context, Detect, Detection, Detector, Env, Init, Initializer, ListTemplates, OptionSpec, Packer, Prepare,
    StackFilter, Watch, Worker, Workload, strings,
};
use manifest::Manifest;

pub fn workload() -> Workload {
    let own_options = vec![
        OptionSpec::choice("model", "V4 declares functions in code, V3 in function.json", &["V4", "V3"]).short('m'),
        OptionSpec::flag(
            "skip-npm-install",
            "Accepted for Core Tools v4 scripts; packages are installed by `func start`",
        ),
    ];
    let initializer = Initializer {
        stacks: vec![func_stack::stack(RUNTIME, "Node.js", &["nodejs"], &[JAVASCRIPT, TYPESCRIPT])],
        options: [func_stack::project::options(), own_options].concat(),
    };
    let detector =
        Detector { markers: strings(["package.json", "*/function.json"]), worker_runtimes: strings([RUNTIME]) };
    Workload::new(RUNTIME)
        .bundled_as("Azure.Functions.Cli.Workload.Node", env!("CARGO_PKG_VERSION"))
        .display_name("Node.js")
        .description("Create, run and pack JavaScript and TypeScript apps")
        .initializer(initializer, |_: &Context, request: Init| Ok(scaffold::init(&request)))
        .detector(detector, |_: &Context, request: Detect| detect(&request.directory))
        .templates(StackFilter::default(), |_: &Context, _: ListTemplates| Ok(scaffold::list()), scaffold::create)
        .worker(StackFilter::default(), prepare)
        .pack(Packer { options: pack::options(), ..Packer::default() }, pack::run)
}

fn detect(project: &Path) -> Result<Detection> {
    let manifest = Manifest::read(project);
    let detection = match () {
        () if manifest.as_ref().is_ok_and(|manifest| manifest.range_of(SDK).is_some()) => {
            Detection::yes(format!("package.json depends on {SDK}"))
        }
        () if function_json::has_script(project, &SCRIPT_EXTENSIONS) => {
            Detection::yes("found function.json beside a script")
        }
        () if project.join(manifest::FILE).exists() => manifest.map(|_| Detection::maybe("found package.json"))?,
        () => return Ok(Detection::no()),
    };
    Ok(detection.language(language(project)))
}

fn prepare(context: &Context, request: Prepare) -> Result<App> {
    let project = &request.directory;
    let (node, manifest) = (func_stack::find_tool("node", NODE)?, Manifest::read_as_node_does(project)?);
    let is_prebuilt = !request.no_build && prebuilt::is_prebuilt(context, project, &manifest);
    if is_prebuilt {
        context.info(prebuilt::NOTE);
        // A zip holds no development packages, and needs none.
        if manifest.names("dependencies").iter().any(|name| manifest::resolve(project, name).is_none()) {
            install::run(context, project, &manifest)?;
        }
    } else if !request.no_build {
        install::run(context, project, &manifest)?;
        siblings::build(context, project, &manifest)?;
        build::compile_if_needed(context, project, &manifest, request.watch)?;
    }
    let mut args = vec![
        func_stack::unpack(context.data_directory(), worker_files::WORKER)?.join("main.cjs").display().to_string(),
    ];
    let entry_points = entry_points::find(project, &manifest)?;
    if manifest.is_v3(project) || !function_json::folders(project).is_empty() {
        let sdk = if entry_points.is_empty() { Some(v3_sdk::fetch(context)?) } else { v3_sdk::try_to_fetch(context)? };
        args.extend(sdk.map(|sdk| format!("--v3-sdk={}", sdk.display())));
    }
    args.extend(manifest.is_module().then(|| "--module".to_owned()));
    args.extend(entry_points.into_iter().map(|path| format!("./{path}")));
    let is_built_here = !request.no_build && !is_prebuilt;
    let built = manifest.output_folder(project).filter(|_| is_built_here).map(|folder| format!("{folder}/**"));
    // A build may copy any file of `src`.
    let assets = if built.is_some() { "src/**/*.*" } else { "src/**/*.json" };
    let sources = if request.no_build { "**/*.{js,mjs,cjs}" } else { "**/*.{js,mjs,cjs,jsx,ts,mts,cts,tsx}" };
    let wants_spare = request.watch && !acts_at_launch(&request.env);
    Ok(App {
        worker_runtime: RUNTIME.into(),
        worker: Some(Worker { protocol: "func-worker/1".into(), command: node.display().to_string(), args }),
        watch: Some(Watch {
            include: strings([sources, "*/function.json", assets, "package.json", "tsconfig*.json"]),
            exclude: strings(["**/.*/**", "**/node_modules/**", "**/.*", "**/*~"]).into_iter().chain(built).collect(),
        }),
        other: wants_spare.then(|| ("spare".to_owned(), true.into())).into_iter().collect(),
        script_root: request.directory,
        ..App::default()
    })
}

/// Whether Node would run the user's code, or wait for a debugger, as soon as it starts.
fn acts_at_launch(env: &Env) -> bool {
    let options = func_stack::setting(env, "NODE_OPTIONS").unwrap_or_default().replace('_', "-");
    let flags = ["-r", "--require", "--import", "--loader", "--experimental-loader", "--inspect"];
    options.split([' ', '"']).any(|word| flags.iter().any(|flag| word.starts_with(flag)))
}
