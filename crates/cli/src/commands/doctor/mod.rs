//! `func doctor`.

mod app;
mod connections;
mod installation;
mod programs;
mod project;
mod report;

use anyhow::Result;
use func_project::{FuncJson, HOST_JSON};
use func_store::{Catalog, Finding};
use report::Report;

use crate::{args::DoctorArgs, session::Session};

pub(super) async fn run(session: &Session, args: &DoctorArgs) -> Result<i32> {
    session.console.reserve_stdout();
    let mut report = Report::default();
    let func_json = FuncJson::find(&session.directory).unwrap_or_else(|error| {
        report.add([Finding::from_error("func.json", &error, "Fix the file at that place")]);
        None
    });
    let is_trusted = installation::check_homes(session, func_json.as_ref(), args.fix, &mut report).await?;
    programs::check_other_funcs(&mut report).await;
    let root = func_project::find_root(&session.directory);
    project::check_files(&root, &mut report);
    if let Ok(catalog) = Catalog::with_pins(session.home.clone(), func_json) {
        installation::check_pins(&catalog, &mut report);
        programs::check_toolchains(&catalog, &mut report);
        let has_stack = project::check_stack(&catalog, &root, &mut report);
        let has_host = installation::check_host(&catalog, &mut report);
        if root.join(HOST_JSON).is_file() {
            let obstacle = if args.no_load {
                Some("of `--no-load`")
            } else if report.is_damaged() || !is_trusted || !has_stack || !has_host {
                Some("of the problems above")
            } else {
                (!session.trust.allows_loading(&root).await?).then_some("you declined")
            };
            match obstacle {
                Some(reason) => report.skip("app", format!("its functions were not loaded, because {reason}")),
                None => app::check(session, &catalog, &root, &mut report).await,
            }
        }
    }
    if args.json {
        report.print_json()?;
    } else {
        report.print();
    }
    Ok(report.is_damaged().into())
}
