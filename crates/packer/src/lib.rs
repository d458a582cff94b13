//! The deployment zip that every stack shares. A stack says what goes in; this crate applies the ignore rules and
//! writes the same bytes for the same tree, in parallel and in constant memory.

mod artifact;
mod audience;
mod compress;
mod contents;
mod rules;
mod walk;
mod zip;

use std::path::{Path, PathBuf};

use anyhow::Result;
pub use audience::Audience;
pub use contents::{Contents, Mount};
use func_files::{StagedFile, platform::Mode};
use func_project::HOST_JSON;
pub use func_workload_sdk::Cancellation;
use func_workload_sdk::{Exclusion, OptionSpec, Pack, Packed, UserError};
use rules::Rules;
pub use rules::{asked_for, rule_against};
use walk::{Found, Walk};

/// The options that every stack's `pack` takes.
pub fn options() -> Vec<OptionSpec> {
    vec![OptionSpec::flag("list", "Show what goes in, and which rule leaves out the rest; write no zip")]
}

/// The flag of a stack that Azure can build: the zip then holds sources.
pub const REMOTE_BUILD: &str = "remote-build";

/// The options of such a stack.
pub fn options_with_remote_build() -> Vec<OptionSpec> {
    [options(), vec![OptionSpec::flag(REMOTE_BUILD, "Pack the sources, for Azure to build")]].concat()
}

pub fn pack(context: &dyn Audience, request: &Pack, contents: &Contents) -> Result<Packed> {
    let artifact = artifact::path(request)?;
    let rules = Rules::read(&request.directory, &artifact)?;
    let root = contents.root.as_deref().unwrap_or(&request.directory);
    let walk = Walk { root, contents, rules: &rules, context };
    if request.options.flag("list") {
        return list(&walk, artifact);
    }
    context.progress(format!("Packing {}", artifact.file_name().unwrap_or_default().display()));
    artifact.parent().map(fs_err::create_dir_all).transpose()?;
    let staged = StagedFile::new(&artifact, Mode::Plain)?;
    let mut writer = zip::Writer::new(staged.file()).map_err(|error| staged.explain(&error))?;
    compress::run(&walk, |piece| Ok(writer.add(&piece).map_err(|error| staged.explain(&error))?))?;
    let summary = writer.finish().map_err(|error| staged.explain(&error))?;
    staged.file().sync_data().map_err(|error| staged.explain(&error))?;
    context.cancellation().check()?;
    staged.commit()?;
    Ok(Packed {
        artifact,
        size: Some(summary.size),
        file_count: Some(summary.file_count),
        sha256: Some(summary.sha256),
        ..Packed::default()
    })
}

fn list(walk: &Walk<'_>, artifact: PathBuf) -> Result<Packed> {
    let mut packed = Packed { artifact, dry_run: true, ..Packed::default() };
    walk.run(&mut |found| {
        match found {
            Found::File(file) => packed.included.push(file.name),
            Found::Excluded { name, rule } => packed.excluded.push(Exclusion { path: name, rule }),
        }
        Ok(())
    })?;
    Ok(Packed { file_count: Some(packed.included.len() as u64), ..packed })
}

/// Fails before a build is spent on a folder that is no app.
pub fn require_host_json(directory: &Path) -> Result<()> {
    if !directory.join(HOST_JSON).exists() {
        return Err(UserError::new(format!("{} has no {HOST_JSON}", directory.display()))
            .hint("Run `func init` there to add it")
            .into());
    }
    func_project::HostJson::read(directory).map(drop)
}
