//! What can be told of a project from its files.

use std::path::Path;

use func_project::{HOST_JSON, HostJson, LocalSettings};
use func_store::{Catalog, Finding};

use super::report::Report;
use crate::{commands::start::inspection, hints::stacks};

pub(super) fn check_files(root: &Path, report: &mut Report) {
    let (fix_it, before) = ("Fix the file at that place", report.findings().count());
    match LocalSettings::read(root).and_then(|settings| Ok(settings.host().map(|_| settings.warnings())?)) {
        Ok(warnings) => {
            warnings
                .iter()
                .for_each(|text| report.warn("local.settings.json", text, "Give each setting one text value"));
        }
        Err(error) => report.add([Finding::from_error("local.settings.json", &error, fix_it)]),
    }
    report.add(HostJson::read(root).err().map(|error| Finding::from_error(HOST_JSON, &error, fix_it)));
    if !root.join(HOST_JSON).is_file() {
        report.skip("project", format!("there is no {HOST_JSON} in this folder or above it"));
    } else if report.findings().count() == before {
        report.pass("project", format!("{}; its {HOST_JSON} and settings are valid", root.display()));
    }
}

/// Returns false if the project's stack is known to be missing. No workload is started to find out.
pub(super) fn check_stack(catalog: &Catalog, root: &Path, report: &mut Report) -> bool {
    let stated = catalog.func_json.as_ref().and_then(|file| file.stack.clone());
    let guessed = || stacks::guess(root).filter(|_| root.join(HOST_JSON).is_file()).map(|stack| stack.id.to_owned());
    let stated = stated.or(inspection::stated_runtime(root).ok().flatten());
    let (is_stated, candidates) = (stated.is_some(), catalog.candidates());
    let Some(name) = stated.or_else(guessed) else { return true };
    match inspection::claimant(catalog, &name) {
        Ok(entry) => report.pass("stack", format!("{} {}", entry.short_name(), entry.package_version)),
        // Someone else's stack may yet know the files for its own.
        Err(_) if !is_stated && candidates.iter().any(|one| one.entry().capabilities().detector.is_some()) => {}
        Err(alias) => {
            let remedy = format!("Run `func setup`, or `func workload install {alias}`");
            report.warn("stack", format!("no installed workload runs `{name}` apps"), &remedy);
            return false;
        }
    }
    true
}
