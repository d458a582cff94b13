//! New projects and new functions.

use anyhow::Result;
use func_stack::{
    function_json, pretty_json,
    project::{self, Project},
    triggers::{self, Kind, Trigger},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan, TemplateList};
use serde_json::{Value, json};

use crate::{
    app::{self, JAVASCRIPT, SDK, TYPESCRIPT},
    manifest::{self, Manifest},
};

const FUNCTIONS: &str = "src/functions";
const V4_GREETING: &str = "const name = request.query.get('name') || (await request.text()) || 'world';
        context.log(`Greeting ${name}`);
        return { body: `Hello, ${name}!` };";
const V3_GREETING: &str = "const name = request.query.name || request.rawBody || 'world';
    context.log(`Greeting ${name}`);
    return { body: `Hello, ${name}!` };";

pub(crate) fn init(request: &Init) -> Plan {
    let is_typescript = request.language.as_deref().unwrap_or(app::language(&request.directory)) == TYPESCRIPT;
    let project = Project {
        runtime: app::RUNTIME,
        ignored_by_git: if is_typescript { "# Node\nnode_modules/\n/dist/\n" } else { "# Node\nnode_modules/\n" },
        left_out_of_packs: if is_typescript { "/test/\n/tsconfig.json\n*.ts\n*.js.map\n" } else { "/test/\n" },
        ..Project::default()
    };
    let mut package = json!({ "name": func_stack::kebab_case(&request.name), "version": "1.0.0", "private": true });
    if request.options.string("model") == Some("V3") {
        package["devDependencies"] = json!({ SDK: "3.5.1" });
    } else {
        package["main"] = format!("{}{FUNCTIONS}/*.js", if is_typescript { "dist/" } else { "" }).into();
        package["dependencies"] = json!({ SDK: "^4.7.0" });
    }
    package["scripts"] = json!({ "start": "func start" });
    let mut plan = project.plan(request);
    if is_typescript {
        // Without the clean, a deleted function would go on running from `dist`.
        package["scripts"]["build"] = "node -e \"fs.rmSync('dist', { recursive: true, force: true })\" && tsc".into();
        package["devDependencies"]["@types/node"] = "^20.0.0".into();
        package["devDependencies"]["typescript"] = "^5.0.0".into();
        let options = json!({ "module": "node16", "target": "es2022", "outDir": "dist", "rootDir": ".", "sourceMap": true, "strict": true, "skipLibCheck": true });
        plan = plan.create("tsconfig.json", pretty_json(&json!({ "compilerOptions": options })));
        // `tsc` fails on a project with no source at all.
        plan = plan.create("src/index.ts", "// Code for the whole app, such as hooks, goes here.\nexport {};\n");
        package["main"] =
            format!("dist/src/{{index.js{}}}", if package["main"].is_null() { "" } else { ",functions/*.js" })
                .replace("{index.js}", "index.js")
                .into();
    }
    plan.create(manifest::FILE, pretty_json(&package))
}

pub(crate) fn list() -> TemplateList {
    TemplateList { templates: triggers::templates(&triggers::ALL, &[JAVASCRIPT, TYPESCRIPT], &[]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, project, name) = (triggers::requested(&triggers::ALL, &request)?, &request.directory, &request.name);
    let manifest = Manifest::read(project)?;
    let is_typescript = request.language.as_deref().unwrap_or(app::language(project)) == TYPESCRIPT;
    let extension = if is_typescript { "ts" } else { "js" };
    let mut plan = project::if_absent(&request, init);
    if manifest.is_v3(project) {
        function_json::refuse_other_spelling(project, name)?;
        let mut declaration = trigger.function_json(&request.options, "$return");
        if is_typescript {
            declaration["scriptFile"] =
                format!("../{}/{name}/index.js", manifest.output_folder(project).as_deref().unwrap_or("dist")).into();
        }
        plan = plan.create(format!("{name}/function.json"), pretty_json(&declaration));
        plan =
            plan.create(format!("{name}/index.{extension}"), v3_source(trigger, is_typescript, manifest.is_module()));
    } else {
        let path = format!("{FUNCTIONS}/{name}.{extension}");
        let siblings =
            std::fs::read_dir(project.join(FUNCTIONS)).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_duplicate = |file: &std::path::PathBuf| {
            file.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name)) && !file.ends_with(&path)
        };
        siblings.into_iter().find(is_duplicate).map_or(Ok(()), |file| Err(triggers::duplicate(name, &file)))?;
        if manifest.main().is_some_and(|main| !main.contains('*')) {
            plan = plan.note(format!("`main` in package.json names one file, so import {path} from there"));
        }
        plan = plan.create(path, v4_source(trigger, &request, is_typescript, manifest.is_module()));
    }
    Ok(trigger.with_notes(plan, &request.options))
}

/// The method of `app`, and the handler's body.
fn shape(kind: Kind) -> (&'static str, &'static str) {
    const LOG_MESSAGE: &str = "context.log('Message:', message);";
    match kind {
        Kind::Http => ("http", V4_GREETING),
        Kind::Timer => ("timer", "context.log(timer.isPastDue ? 'The timer fired late' : 'The timer fired');"),
        Kind::Queue => ("storageQueue", LOG_MESSAGE),
        Kind::Blob => ("storageBlob", "context.log('Blob:', Buffer.isBuffer(blob) ? `${blob.length} bytes` : blob);"),
        Kind::EventHub => ("eventHub", "context.log('Event:', hubEvent);"),
        Kind::EventGrid => ("eventGrid", "context.log('Event:', gridEvent);"),
        Kind::ServiceBusQueue => ("serviceBusQueue", LOG_MESSAGE),
        Kind::ServiceBusTopic => ("serviceBusTopic", LOG_MESSAGE),
        Kind::CosmosDb => ("cosmosDB", "context.log('Changed documents:', documents);"),
    }
}

fn v4_source(trigger: &Trigger, request: &CreateFromTemplate, is_typescript: bool, is_module: bool) -> String {
    let (method, body) = shape(trigger.kind);
    let literal = |value: Value| match value.as_str() {
        Some(text) if !text.contains(['\'', '\\']) && !text.contains(char::is_control) => format!("'{text}'"),
        _ => value.to_string(),
    };
    let properties: String = match trigger.kind {
        Kind::Http => {
            format!("    methods: ['GET', 'POST'],\n    authLevel: '{}',\n", triggers::auth_level(&request.options))
        }
        _ => trigger
            .properties(&request.options)
            .into_iter()
            .map(|(key, value)| format!("    {key}: {},\n", literal(value)))
            .collect(),
    };
    // TypeScript infers the handler's types, except where the options are a union.
    let (imported, parameters) = match is_typescript && trigger.kind == Kind::CosmosDb {
        true => ("app, type InvocationContext", "documents: unknown[], context: InvocationContext".to_owned()),
        false => ("app", format!("{}, context", trigger.parameter)),
    };
    let import = match is_typescript || is_module {
        true => format!("import {{ {imported} }} from '{SDK}';"),
        false => format!("const {{ app }} = require('{SDK}');"),
    };
    let handler = format!("    handler: async ({parameters}) => {{\n        {body}\n    }},\n");
    format!("{import}\n\napp.{method}('{}', {{\n{properties}{handler}}});\n", request.name)
}

fn v3_source(trigger: &Trigger, is_typescript: bool, is_module: bool) -> String {
    let (parameter, body) =
        (trigger.parameter, if trigger.kind == Kind::Http { V3_GREETING } else { shape(trigger.kind).1 });
    let start = match (is_typescript, is_module) {
        (true, _) => format!(
            "import type {{ Context }} from '{SDK}';\n\nexport default async function (context: Context, {parameter}: any)"
        ),
        (false, true) => format!("export default async function (context, {parameter})"),
        (false, false) => format!("module.exports = async function (context, {parameter})"),
    };
    format!("{start} {{\n    {body}\n}}\n")
}
