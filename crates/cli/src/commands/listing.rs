//! Installed workloads as rows, for `func workload list` and `func --info`.

use std::path::PathBuf;

use func_nuget::{PackageId, Version};
use func_store::Installed;
use serde::Serialize;

use crate::ui::{self, Table};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Listed<'a> {
    pub(super) package_id: &'a PackageId,
    pub(super) version: &'a Version,
    active: bool,
    kind: &'static str,
    aliases: &'a [String],
    display_name: Option<&'a str>,
    description: Option<&'a str>,
    capabilities: Vec<&'static str>,
    path: PathBuf,
    source: &'a str,
    #[serde(skip)]
    entry: &'a func_store::Entry,
}

impl<'a> From<Installed<'a>> for Listed<'a> {
    fn from(installed: Installed<'a>) -> Self {
        let entry = installed.entry;
        Self {
            package_id: &entry.package_id,
            version: &entry.package_version,
            active: entry.active,
            kind: entry.kind.as_str(),
            aliases: &entry.aliases,
            display_name: entry.title(),
            description: entry.summary(),
            capabilities: entry.capabilities().names(),
            path: installed.folder(),
            source: &entry.source,
            entry,
        }
    }
}

pub(crate) fn print_table(rows: &[Listed<'_>]) {
    if rows.is_empty() {
        return ui::status("No workloads are installed. `func workload search` shows what there is.");
    }
    let mut table = Table::new(&["NAME", "VERSION", "PACKAGE", "CAPABILITIES", "PATH", "NOTE"]);
    for row in rows {
        let note = match &row.entry.link {
            Some(_) => "linked".to_owned(),
            None if row.entry.is_from_default_source() => String::new(),
            None => format!("source: {}", row.source),
        };
        let version = if row.active { row.version.to_string() } else { format!("{} (not active)", row.version) };
        let capabilities = if row.capabilities.is_empty() { row.kind.to_owned() } else { row.capabilities.join(", ") };
        table.row(&[
            row.entry.short_name(),
            &version,
            row.package_id.as_str(),
            &capabilities,
            &row.path.to_string_lossy(),
            &note,
        ]);
    }
    table.print();
}
