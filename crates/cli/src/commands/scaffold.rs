//! What `init`, `new` and `workload new` share: applying a plan and reporting it.

use std::path::Path;

use anyhow::Result;
use func_broker::Connection;
use func_project::LOCAL_SETTINGS;
use func_protocol::Plan;
use serde_json::json;

use crate::{
    args::ScaffoldArgs,
    plan::{self, Action, Changes},
    ui,
};

pub(super) fn compare(workload: &Connection, plan: &Plan, directory: &Path, args: &ScaffoldArgs) -> Result<Changes> {
    Changes::compare(plan::check(plan).map_err(|problem| workload.bug(problem))?, directory, args.force)
}

/// Writes the files, unless this is a dry run, and lists them. `closing` is the line that sums it up.
pub(super) fn apply(
    changes: &Changes,
    plan: &Plan,
    directory: &Path,
    args: &ScaffoldArgs,
    closing: &str,
) -> Result<()> {
    if !args.dry_run {
        changes.apply()?;
    }
    if args.json {
        return ui::json(
            &json!({ "directory": directory, "dryRun": args.dry_run, "files": changes.files, "notes": plan.notes }),
        );
    }
    for change in &changes.files {
        let (verb, done) = match change.action {
            Action::Create => ("create", "Created"),
            Action::Update => ("update", "Updated"),
            Action::Overwrite => ("overwrite", "Overwrote"),
            Action::Unchanged => continue,
            Action::Keep => {
                ui::out(format_args!("Kept {}: it already exists (`--force` overwrites it)", change.path));
                continue;
            }
        };
        if !args.dry_run {
            ui::done(done, &change.path);
            continue;
        }
        ui::out(format_args!("Would {verb} {}", change.path));
        let holds_secrets = change.action != Action::Create && change.path.ends_with(LOCAL_SETTINGS);
        if !holds_secrets {
            let (before, after) = change.contents();
            ui::diff::print(before, after);
        }
    }
    if args.dry_run {
        ui::status("Dry run: nothing was written");
    } else {
        ui::out(closing);
        plan.notes.iter().for_each(ui::out);
    }
    Ok(())
}
