//! New projects and new functions.

use anyhow::Result;
use func_stack::{
    function_json, pretty_json,
    project::{self, Project},
    triggers::{self, Kind},
};
use func_workload_sdk::{Context, CreateFromTemplate, Init, Plan, TemplateList};
use serde_json::json;

use crate::{
    app::{self, JAVASCRIPT, SDK, TYPESCRIPT},
    manifest::{self, Manifest},
    template_code::{BLOB_EXTENSION, v3_source, v4_source},
};

const FUNCTIONS: &str = "src/functions";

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
    TemplateList { templates: triggers::templates(triggers::for_code(), &[JAVASCRIPT, TYPESCRIPT], &[]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, project, name) =
        (triggers::requested(triggers::for_code(), &request)?, &request.directory, &request.name);
    let manifest = Manifest::read(project)?;
    let is_typescript = request.language.as_deref().unwrap_or(app::language(project)) == TYPESCRIPT;
    let extension = if is_typescript { "ts" } else { "js" };
    let mut plan = project::if_absent(&request, init);
    if manifest.is_v3(project) {
        trigger.refuse_in_folders("Node's v4 model")?;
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
    let plan = match trigger.kind {
        Kind::BlobClient => plan.note(format!("It needs a package: run `npm install {BLOB_EXTENSION}`")),
        kind if kind.is_mcp() => plan.note(format!("If the app has an old `{SDK}`, run `npm install {SDK}@4`")),
        _ => plan,
    };
    Ok(trigger.with_notes(plan, &request))
}
