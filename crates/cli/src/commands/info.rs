//! `func --info`: what a bug report needs.

use anyhow::Result;
use func_store::CLI_VERSION;
use serde_json::json;

use super::listing::{Listed, print_table};
use crate::{session::Session, ui};

pub(super) fn run(session: &Session, as_json: bool) -> Result<i32> {
    let catalog = session.catalog()?;
    let candidates = catalog.candidates();
    let workloads: Vec<Listed<'_>> =
        candidates.iter().filter_map(|candidate| candidate.select().ok()).map(Listed::from).collect();
    let homes: Vec<_> = catalog.homes.iter().map(|(home, _)| home.path()).collect();
    let func_json = catalog.func_json.as_ref().map(|file| &file.path);
    let (executable, rid, set) =
        (std::env::current_exe()?, func_nuget::rid::current(), catalog.set_version().to_string());
    let mut unmet: Vec<String> =
        candidates.iter().filter_map(|candidate| Some(candidate.unmet.as_ref()?.message.clone())).collect();
    unmet.dedup();
    unmet.into_iter().for_each(ui::warn);
    if as_json {
        let info = json!({
            "version": CLI_VERSION, "path": executable, "rid": rid, "homes": homes, "funcJson": func_json,
            "workloadSet": set, "workloads": workloads,
        });
        return ui::json(&info).map(|()| 0);
    }
    let line = |label: &str, value: &dyn std::fmt::Display| ui::out(format_args!("{label:14}{value}"));
    line("Version:", &CLI_VERSION);
    line("Executable:", &executable.display());
    line("RID:", &rid);
    homes.iter().for_each(|home| line("Home:", &home.display()));
    line("func.json:", &func_json.map_or("none".into(), |path| path.display().to_string()));
    line("Workload set:", &set);
    ui::out("");
    print_table(&workloads);
    Ok(0)
}
