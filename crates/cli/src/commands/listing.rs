//! Installed workloads as rows, for `func workload list` and `func --info`.

use std::{io::IsTerminal, path::PathBuf};

use dialoguer::console;
use func_nuget::{PackageId, Version};
use func_store::Installed;
use serde::Serialize;

use crate::{
    hints::pins::FIRST_PARTY_PREFIX,
    ui::{self, Table},
};

const LONGEST_SUMMARY: usize = 160;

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
    let is_brief = is_brief();
    let mut table = match is_brief {
        true => Table::new(&["NAME", "VERSION", "TITLE", "DESCRIPTION"]),
        false => Table::new(&["NAME", "VERSION", "PACKAGE", "CAPABILITIES", "PATH", "NOTE", "TITLE", "DESCRIPTION"]),
    };
    for row in rows {
        let note = match &row.entry.link {
            Some(_) => "linked".to_owned(),
            None if row.entry.is_from_default_source() => String::new(),
            None => format!("source: {}", row.source),
        };
        let version = if row.active { row.version.to_string() } else { format!("{} (not active)", row.version) };
        let capabilities = if row.capabilities.is_empty() { row.kind.to_owned() } else { row.capabilities.join(", ") };
        let (name, title) = (row.entry.short_name(), row.display_name.unwrap_or_default());
        if is_brief {
            table.row(&[name, &version, title, &summary(row.description, row.package_id, &note)]);
        } else {
            let (id, path) = (row.package_id.as_str(), row.path.to_string_lossy());
            table.row(&[name, &version, id, &capabilities, &path, &note, title, row.description.unwrap_or_default()]);
        }
    }
    table.print();
    if is_brief {
        ui::status("`--verbose` adds package ids, capabilities and paths");
    }
}

/// A terminal gets the columns that fit it; a pipe, or `--verbose`, gets them all.
pub(super) fn is_brief() -> bool {
    std::io::stdout().is_terminal() && !ui::is_verbose()
}

/// A description, with whose package it is and where that comes from, unless both are the usual.
pub(super) fn summary(description: Option<&str>, id: &PackageId, note: &str) -> String {
    let description =
        console::truncate_str(&ui::one_line(description.unwrap_or_default()), LONGEST_SUMMARY, "...").into_owned();
    match (id.as_str().starts_with(FIRST_PARTY_PREFIX), note) {
        (true, "") => description,
        (false, "") => format!("{description} ({id})").trim_start().to_owned(),
        _ => format!("{description} ({id}, {note})").trim_start().to_owned(),
    }
}
