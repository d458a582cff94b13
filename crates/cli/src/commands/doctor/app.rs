//! What only loading the app can tell.

use std::{collections::BTreeMap, path::Path, time::Duration};

use func_protocol::Function;
use func_store::Catalog;

use super::{connections, programs, report::Report};
use crate::{
    commands::start::inspection::{self, Inspection},
    hints::stacks::STACKS,
    session::Session,
};

const LOAD_DEADLINE: Duration = Duration::from_secs(60);

pub(super) async fn check(session: &Session, catalog: &Catalog, root: &Path, report: &mut Report) {
    let problem = match tokio::time::timeout(LOAD_DEADLINE, inspection::inspect(session, catalog, root, false)).await {
        Ok(Ok(app)) => return check_loaded(&app, catalog, root, report).await,
        Ok(Err(error)) => error.to_string().lines().next().unwrap_or_default().trim_end_matches(':').to_owned(),
        Err(_) => format!("it was still loading after {} s", LOAD_DEADLINE.as_secs()),
    };
    report.warn(
        "app",
        format!("it could not be checked: {problem}"),
        "Run `func start --list` to build it and see why",
    );
}

async fn check_loaded(app: &Inspection, catalog: &Catalog, root: &Path, report: &mut Report) {
    if let Some(program) = &app.interpreter {
        // An unknown worker may take no notice of `--version`, and start.
        let name = Path::new(program).file_stem().unwrap_or_default().to_string_lossy();
        let is_known = STACKS.iter().flat_map(|stack| stack.toolchain).any(|names| names.contains(&&*name));
        let version = if is_known { programs::version_of(program).await } else { None };
        report.pass("interpreter", version.map_or(program.clone(), |version| format!("{program} ({version})")));
    }
    let Some(functions) = &app.functions else {
        return report.skip("app", format!("{} cannot list functions without running them", app.host));
    };
    check_functions(functions, report);
    check_bindings(app, catalog, report);
    connections::check(app, root, report).await;
    app.cautions.iter().for_each(|caution| report.warn("app", caution, ""));
    if app.cautions.is_empty() {
        report.pass("Azure", "the host saw nothing that runs here and would fail there");
    }
}

fn check_functions(functions: &[Function], report: &mut Report) {
    let (enabled, disabled): (Vec<_>, Vec<_>) = functions.iter().partition(|function| !function.disabled);
    let running = enabled.iter().filter(|function| function.error.is_none()).count();
    let more = if disabled.is_empty() { String::new() } else { format!(", and {} disabled", disabled.len()) };
    if functions.is_empty() {
        report.warn("functions", "the app has none", "Add one with `func new`");
    } else if running > 0 || enabled.is_empty() {
        report.pass("functions", format!("{running} of {} can run{more}", enabled.len()));
    }
    for (name, error) in enabled.iter().filter_map(|function| Some((&function.name, function.error.as_ref()?))) {
        report.warn("functions", format!("'{name}' cannot run: {error}"), "");
    }
}

/// A type that nothing serves is left out here, since its function has said so.
fn check_bindings(app: &Inspection, catalog: &Catalog, report: &mut Report) {
    let runs = |kind: &str| {
        let mut running = app.functions.iter().flatten().filter(|function| !function.unsupported);
        running.any(|function| function.bindings.iter().any(|binding| binding["type"] == kind))
    };
    let mut by_workload = BTreeMap::<&str, Vec<&str>>::new();
    for (kind, _) in app.bindings() {
        if let Some(workload) = inspection::offering(catalog, kind).or(runs(kind).then_some(&app.host)) {
            let kinds = by_workload.entry(workload).or_default();
            kinds.extend((!kinds.contains(&kind)).then_some(kind));
        }
    }
    for (workload, kinds) in by_workload {
        report.pass("bindings", format!("{workload} serves {}", kinds.join(", ")));
    }
}
