use std::time::Duration;

use anyhow::Result;
use func_project::{FuncJson, HostJson, LocalSettings};
use func_store::{Catalog, Finding, Home, Store};
use serde_json::json;

use crate::{
    args::DoctorArgs,
    hints::stacks::{self, STACKS},
    session::Session,
    ui::{self, progress},
};

const LOAD_DEADLINE: Duration = Duration::from_secs(60);

pub(super) async fn run(session: &Session, args: &DoctorArgs) -> Result<i32> {
    session.console.reserve_stdout();
    let mut findings = Vec::new();
    let func_json = FuncJson::find(&session.directory).unwrap_or_else(|error| {
        findings.push(Finding::from_error("func.json", &error, "Fix the file at that place"));
        None
    });
    let mut homes = vec![session.home.clone()];
    for path in func_json.iter().flat_map(|file| &file.paths) {
        if let func_project::HomePath::Folder { path, .. } = path
            && homes.iter().all(|home| home.path() != path)
        {
            homes.push(Home::at(path.clone()));
        }
    }
    for home in &homes {
        findings.extend(check_home(session, home, args.fix).await?);
    }
    let catalog = Catalog::with_pins(session.home.clone(), func_json).ok();
    if let Some(catalog) = &catalog {
        findings.extend(toolchains(catalog).chain(pins(catalog)).chain(unowned_runtime(session, catalog)));
    }
    findings.extend(project(session));
    if let Some(catalog) = catalog.filter(|_| !args.no_load && findings.iter().all(|finding| !finding.damage)) {
        findings.extend(app(session, &catalog, &homes).await?);
    }
    let is_damaged = findings.iter().any(|finding| finding.damage);
    if args.json {
        ui::json(&json!({ "healthy": !is_damaged, "findings": findings }))?;
    } else {
        print(&findings);
    }
    Ok(is_damaged.into())
}

/// A check is no reason to run code that came with a clone, so such a home has only its files looked at.
async fn check_home(session: &Session, home: &Home, fix: bool) -> Result<Vec<Finding>> {
    let (services, place) = (session.services(), home.path().display());
    let is_trusted = session.trust.verdict(home).await? == Some(true);
    if is_trusted && *home != session.home {
        ui::status(format_args!("Also checking the project-local home `{place}`, which starts its workloads"));
    }
    if is_trusted && fix {
        let sources = session.sources(&[])?;
        let repair = session.trust.changing(home, Store::repair(home, &services, &sources));
        progress::waiting_for("the repair", repair).await?;
    }
    let checks = Finding::in_home(home, is_trusted.then_some(&services));
    let mut findings = progress::waiting_for("the checks of files and handshakes", checks).await;
    findings.extend((!is_trusted).then(|| {
        doubt(
            "func.json",
            format!("you did not fill the project-local home `{place}`, so its workloads were not started or repaired"),
            "If you trust it, say so to `func doctor` on a terminal, or set `FUNC_CLI_Workloads__TrustProjectHomes=true`",
        )
    }));
    Ok(findings)
}

fn doubt(subject: &str, problem: String, remedy: &str) -> Finding {
    Finding { subject: subject.into(), problem, remedy: remedy.into(), damage: false }
}

fn toolchains(catalog: &Catalog) -> impl Iterator<Item = Finding> {
    let installed = STACKS.iter().filter(|stack| matches!(catalog.resolve(stack.id), Ok(Some(_))));
    installed.flat_map(|stack| {
        let is_there = |name: &&str| match name.starts_with("py") {
            true => func_processes::python::on_path(None).is_some(),
            false => which::which(name).is_ok(),
        };
        let missing = stack.toolchain.iter().filter(move |names| !names.iter().any(is_there));
        missing.map(|names| {
            doubt(
                stack.id,
                format!("`{}` is not on PATH", names[0]),
                &format!("Install `{}` to run {} apps", names[0], stack.id),
            )
        })
    })
}

fn unowned_runtime(session: &Session, catalog: &Catalog) -> Option<Finding> {
    let runtime = LocalSettings::read(&func_project::find_root(&session.directory)).ok()?.worker_runtime()?;
    let alias = stacks::lookup(&runtime).map_or(runtime.as_str(), |(stack, _)| stack.id);
    let is_unowned = func_broker::by_runtime(&catalog.candidates(), &runtime).is_empty();
    is_unowned.then(|| {
        doubt(
            "local.settings.json",
            format!("no installed workload runs `{runtime}` apps"),
            &format!("Run `func workload install {alias}`"),
        )
    })
}

fn pins(catalog: &Catalog) -> Vec<Finding> {
    let Some(file) = &catalog.func_json else { return Vec::new() };
    let mut findings: Vec<_> =
        file.warnings.iter().map(|warning| doubt("func.json", warning.clone(), "Rename or remove the key")).collect();
    findings.extend(catalog.contradictions().map(|error| Finding::from_error("func.json", &error.into(), "")));
    if !catalog.is_restored(file, None) {
        let problem = format!("{} asks for workloads that are not installed", file.path.display());
        findings.push(Finding { damage: true, ..doubt("func.json", problem, "Run `func workload restore`") });
    }
    findings
}

fn project(session: &Session) -> Vec<Finding> {
    let root = func_project::find_root(&session.directory);
    let fix_it = "Fix the file at that place";
    let warnings = LocalSettings::read(&root).and_then(|settings| Ok(settings.host().map(|_| settings.warnings())?));
    let mut findings = match warnings {
        Ok(warnings) => warnings
            .into_iter()
            .map(|warning| doubt("local.settings.json", warning, "Give each setting one text value"))
            .collect(),
        Err(error) => vec![Finding::from_error("local.settings.json", &error, fix_it)],
    };
    findings.extend(HostJson::read(&root).err().map(|error| Finding::from_error("host.json", &error, fix_it)));
    findings
}

/// What the host warns of when it loads the app.
async fn app(session: &Session, catalog: &Catalog, homes: &[Home]) -> Result<Vec<Finding>> {
    let root = func_project::find_root(&session.directory);
    let mut may_load = root.join(func_project::HOST_JSON).is_file();
    for home in homes {
        may_load = may_load && session.trust.verdict(home).await? == Some(true);
    }
    if !may_load || !session.trust.allows_loading(&root).await? {
        return Ok(Vec::new());
    }
    let problem = match tokio::time::timeout(LOAD_DEADLINE, super::start::cautions(session, catalog, &root)).await {
        Ok(Ok(cautions)) => return Ok(cautions.into_iter().map(|caution| doubt("app", caution, "")).collect()),
        Ok(Err(error)) => error.to_string().lines().next().unwrap_or_default().trim_end_matches(':').to_owned(),
        Err(_) => format!("it was still loading after {} s", LOAD_DEADLINE.as_secs()),
    };
    Ok(vec![doubt(
        "app",
        format!("it could not be checked: {problem}"),
        "Run `func start --list` to build it and see why",
    )])
}

fn print(findings: &[Finding]) {
    for finding in findings {
        let (label, style) = if finding.damage { ("damaged", ui::ERROR) } else { ("warning", ui::WARNING) };
        let style = ui::on_stdout(style.bold());
        let text =
            format!("{}: {}\n{}", finding.subject, finding.problem, finding.remedy).trim_end().replace('\n', "\n  ");
        ui::write_stdout(&format!("{style}{label}:{style:#} {}\n", ui::clean(&text)));
    }
    if findings.is_empty() {
        ui::done(
            "Healthy:",
            "the registry, installed files, handshakes, toolchains and project settings have no problem",
        );
    }
}
