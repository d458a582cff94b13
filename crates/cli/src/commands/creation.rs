//! Has a stack plan a new project, and writes it, for `func init` and `func workload new`.

use std::{ffi::OsString, path::Path};

use anyhow::Result;
use func_broker::Owner;
use func_protocol::{Init, UserError};

use super::{owner, scaffold};
use crate::{args::ScaffoldArgs, options, session::Session};

/// The stack that `func workload new` scaffolds. It is not a kind of app, so `func init` does not offer it.
pub(super) const WORKLOAD_STACK: &str = "workload";

pub(super) async fn run(
    session: &Session,
    owner: &Owner<'_>,
    directory: &Path,
    name: Option<&str>,
    args: &ScaffoldArgs,
    extra: &[OsString],
) -> Result<i32> {
    let language = owner::language(owner, args.language.as_deref())?;
    if args.json {
        session.console.reserve_stdout();
    }
    let workload = session.connect(&owner.candidate).await?;
    let initializer = workload.capabilities().initializer.ok_or_else(|| {
        UserError::new(format!("the {} workload cannot create projects", workload.name()))
            .hint("Choose another `--stack`")
    })?;
    let given = options::parse(&initializer.options, extra, &format!("`func init` for {}", owner.stack))?;
    let folder_name = directory.file_name().map_or("app".into(), |name| name.to_string_lossy());
    let request = Init {
        directory: directory.to_owned(),
        name: name.unwrap_or(&folder_name).to_owned(),
        stack: owner.stack.clone(),
        language,
        options: options::complete(&initializer.options, given).await?,
    };
    let mut plan = workload.call(&request).await?;
    if let Some(only) = args.only {
        plan.files.retain(|file| only.contains(&file.path.as_str()));
        plan.notes.clear();
    }
    let changes = scaffold::compare(&workload, &plan, directory, args)?;
    scaffold::apply(
        &changes,
        &plan,
        directory,
        args,
        &format!("The {} project in {} is ready.", owner.stack, directory.display()),
    )?;
    Ok(0)
}
