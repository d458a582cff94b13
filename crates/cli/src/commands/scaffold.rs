//! What `init`, `new` and `workload new` share: applying a plan and reporting it.

use std::path::Path;

use anyhow::Result;
use func_broker::Connection;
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
        if args.dry_run { ui::out(format_args!("Would {verb} {}", change.path)) } else { ui::done(done, &change.path) }
    }
    if args.dry_run {
        ui::status("Dry run: nothing was written");
    } else {
        ui::out(closing);
        plan.notes.iter().for_each(ui::out);
    }
    Ok(())
}
