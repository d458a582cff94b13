//! `func new`: a function added to `function_app.py`, to a blueprint, or to a v1 app as a folder.

use std::path::Path;

use anyhow::Result;
use func_stack::{
    function_json, pretty_json, project,
    triggers::{self, Kind, Trigger},
};
use func_workload_sdk::{Context, CreateFromTemplate, OptionSpec, Plan, TemplateList, UserError};

use crate::{
    app,
    scaffold::{self, EMPTY_APP},
    source_file::SourceFile,
    template_code::{decorators, definition, imports, parameter},
};

/// Keywords, and the built-ins that people give functions' names to.
const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except finally for from global if import \
    in is lambda nonlocal not or pass raise return try while with yield all filter format id input len list map open print set str sum type";

pub fn list() -> TemplateList {
    let file =
        OptionSpec::string("file", "Add the function to this blueprint, which is made if it is missing").short('f');
    TemplateList { templates: triggers::templates(triggers::for_code(), &[app::RUNTIME], &[file]) }
}

pub(crate) fn create(_: &Context, request: CreateFromTemplate) -> Result<Plan> {
    let (trigger, project) = (triggers::requested(triggers::for_code(), &request)?, &request.directory);
    let script = app::script_name(&app::local_settings(project));
    let mut plan = project::if_absent(&request, scaffold::init);
    plan.files.retain(|file| file.path != "function_app.py");
    let is_v1 = !project.join(&script).exists() && function_json::has_script(project, &["py"]);
    let plan =
        if is_v1 { add_folder(plan, trigger, &request)? } else { add_decorated(plan, trigger, &request, &script)? };
    let plan = match trigger.kind {
        Kind::BlobClient => plan.note("Add `azurefunctions-extensions-bindings-blob` to the app's requirements"),
        kind if kind.is_mcp() => plan.note("If the app pins `azure-functions`, raise it to 1.26 or later"),
        _ => plan,
    };
    Ok(trigger.with_notes(plan, &request))
}

fn add_folder(plan: Plan, trigger: &Trigger, request: &CreateFromTemplate) -> Result<Plan> {
    trigger.refuse_in_folders("Python's v2 model")?;
    function_json::refuse_other_spelling(&request.directory, &request.name)?;
    let mut declaration = trigger.function_json(&request.options, "$return");
    declaration["bindings"][0]["name"] = parameter(trigger.kind).into();
    let script = format!("{}\n\n\n{}", imports(trigger.kind).join("\n\n"), definition(trigger.kind, "main"));
    Ok(plan
        .create(format!("{}/function.json", request.name), pretty_json(&declaration))
        .create(format!("{}/__init__.py", request.name), script))
}

fn add_decorated(mut plan: Plan, trigger: &Trigger, request: &CreateFromTemplate, script: &str) -> Result<Plan> {
    let (project, name) = (&request.directory, &request.name);
    refuse_duplicate(project, project, name, 2)?;
    let mut app = SourceFile::read_or(project, script, EMPTY_APP)?;
    let mut target = match request
        .options
        .string("file")
        .map(blueprint_module)
        .transpose()?
        .filter(|module| format!("{module}.py") != script)
    {
        None => app,
        Some(module) => {
            let blueprint = SourceFile::read_or(
                project,
                &format!("{}.py", module.replace('.', "/")),
                &EMPTY_APP.replace("app = func.FunctionApp", "bp = func.Blueprint"),
            )?;
            if blueprint.is_new() {
                let (registry, alias) = (app.registry_name()?, format!("{}_bp", module.replace('.', "_")));
                app.import(&format!("from {module} import bp as {alias}"));
                app.append(1, &format!("{registry}.register_functions({alias})\n"));
                plan.files.push(app.into_planned());
            }
            blueprint
        }
    };
    let registry = target.registry_name()?;
    imports(trigger.kind).iter().for_each(|statement| target.import(statement));
    let mut identifier = name.replace('-', "_");
    while target.uses(&identifier) || RESERVED.split_whitespace().any(|word| word == identifier) {
        identifier += "_function";
    }
    let renaming = if identifier == *name { String::new() } else { format!("@{registry}.function_name(\"{name}\")\n") };
    target.append(2, &(renaming + &decorators(trigger, request, &registry) + &definition(trigger.kind, &identifier)));
    plan.files.push(target.into_planned());
    Ok(plan)
}

fn blueprint_module(file: &str) -> Result<String, UserError> {
    let is_identifier = |part: &str| {
        !part.starts_with(|first: char| first.is_ascii_digit())
            && part.chars().all(|rest| rest.is_alphanumeric() || rest == '_')
    };
    let path = func_files::platform::confined(file.strip_suffix(".py").unwrap_or(file))
        .ok()
        .filter(|path| path.split('/').all(is_identifier));
    let module = path.map(|path| path.replace('/', "."));
    module.ok_or_else(|| {
        UserError::usage(format!("Python cannot import `{file}` from the project"))
            .hint("Use letters, digits and `_`, as in `--file orders.py`")
    })
}

fn refuse_duplicate(project: &Path, folder: &Path, name: &str, depth: u8) -> Result<(), UserError> {
    for path in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let relative = func_files::platform::with_slashes(path.strip_prefix(project).unwrap_or(&path));
        if path.is_dir()
            && depth > 0
            && !relative.starts_with('.')
            && relative != "node_modules"
            && !path.join("pyvenv.cfg").exists()
        {
            refuse_duplicate(project, &path, name, depth - 1)?;
        } else if relative.ends_with(".py")
            && SourceFile::read_or(project, &relative, "")
                .is_ok_and(|file| file.registry_name().is_ok() && file.declares(name))
        {
            return Err(triggers::duplicate(name, Path::new(&relative)));
        }
    }
    Ok(())
}
