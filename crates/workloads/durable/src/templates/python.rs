//! A blueprint in a file of its own, which `function_app.py` registers.

use anyhow::Result;
use func_stack::{kebab_case, render};
use func_workload_sdk::{CreateFromTemplate, Plan};

pub(super) const APP: &str = "function_app.py";
const REQUIREMENTS: &str = "requirements.txt";
const SDK: &str = "azure-functions-durable";

pub(super) fn create(request: &CreateFromTemplate, is_entity: bool, level: &str) -> Result<Plan> {
    // The suffix keeps the module from hiding one of Python's own.
    let suffix = if is_entity { "entity" } else { "orchestration" };
    let module = format!("{}_{suffix}", kebab_case(&request.name).replace('-', "_"));
    let source = if is_entity { include_str!("entity.py.in") } else { include_str!("orchestration.py.in") };
    let source = render(source, &[("name", &request.name), ("level", &level.to_uppercase())]);
    let mut plan = Plan::default().create(format!("{module}.py"), source);
    // A file that is not UTF-8 is left to the user, like one whose app cannot be found.
    let read = |name| fs_err::read_to_string(request.directory.join(name)).ok();
    let import = format!("from {module} import bp as {module}_bp");
    plan = match read(APP).map(|app| (app.contains(&import), with_blueprint(&app, &import, &module))) {
        Some((true, _)) => plan,
        Some((false, Some(app))) => plan.update(APP, app),
        _ => plan.note(format!("Add `{import}` and `app.register_functions({module}_bp)` to {APP}")),
    };
    Ok(match read(REQUIREMENTS) {
        Some(list) if list.lines().any(|line| line.to_lowercase().replace('_', "-").starts_with(SDK)) => plan,
        Some(list) => plan.update(REQUIREMENTS, with_line(list, SDK)),
        None => plan.note(format!("Add `{SDK}` to the project's dependencies")),
    })
}

fn with_blueprint(app: &str, import: &str, module: &str) -> Option<String> {
    let mut lines: Vec<String> = app.split_inclusive('\n').map(str::to_owned).collect();
    let (position, variable) = lines.iter().enumerate().find_map(|(position, line)| {
        let (target, value) = line.split_once('=').filter(|_| !line.starts_with([' ', '\t', '#']))?;
        let class = value.split_once('(')?.0.trim();
        let variable = target.split(':').next()?.trim().to_owned();
        (class.ends_with("FunctionApp") || class.ends_with("DFApp")).then_some((position, variable))
    })?;
    let is_import =
        |line: &String| (line.starts_with("import ") || line.starts_with("from ")) && !line.contains(['(', '\\']);
    let place = lines[..position].iter().rposition(is_import).map_or(position, |last| last + 1);
    lines.insert(place, format!("{import}{}", line_end(app)));
    let gap = if position + 2 < lines.len() { line_end(app).repeat(2) } else { String::new() };
    Some(with_line(lines.concat(), &format!("{gap}{variable}.register_functions({module}_bp)")))
}

fn with_line(text: String, line: &str) -> String {
    let end = line_end(&text);
    format!("{text}{}{line}{end}", if text.is_empty() || text.ends_with('\n') { "" } else { end })
}

fn line_end(text: &str) -> &'static str {
    if text.contains("\r\n") { "\r\n" } else { "\n" }
}
