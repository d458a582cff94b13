//! Builds for the native host, doing the least that a change needs: nothing, the compiler alone, or a short build.
//!
//! All of it stays under `obj`, where no `pack` looks. A build goes to `build/`, and the app runs from a copy in `runs/`.

mod compiler;
mod inputs;
mod report;
mod runs;

use std::{
    fs::File,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::Result;
use compiler::Compiler;
use func_project::HOST_JSON;
use func_workload_sdk::{Context, UserError, Watch};
pub(crate) use inputs::glob;
use inputs::{Inputs, Role};
use report::Report;
use serde::{Deserialize, Serialize};

use crate::{evaluation::Evaluation, msbuild, outputs, project::Project};

const TARGETS: [(&str, &str); 2] = [
    ("func.targets", include_str!("../../msbuild/func.targets")),
    ("short.targets", include_str!("../../msbuild/short.targets")),
];
/// MSBuild imports the file that this property names after those of the packages.
const HOOK: &str = "CustomAfterDirectoryBuildTargets";

/// What the last build left. Losing it only repeats a build.
#[derive(Serialize, Deserialize)]
struct State {
    inputs: Inputs,
    /// `build/` matches the inputs, and no step of the user's own has a part in it.
    can_skip_msbuild: bool,
    compiler: Option<Compiler>,
    run: PathBuf,
}

struct Workshop<'a> {
    project: &'a Project,
    folder: PathBuf,
}

/// The folder to run, and the files that it was made from.
pub(crate) fn build(context: &Context, project: &Project, evaluation: &Evaluation) -> Result<(PathBuf, Watch)> {
    let workshop = Workshop::new(project, evaluation);
    fs_err::create_dir_all(&workshop.folder)?;
    let turn = File::create(workshop.folder.join("build.lock"))?;
    // Some file systems have no locks, and two starts of one project at once are rare.
    let _ = turn.lock();
    let last = workshop.state();
    runs::claim(&workshop.folder.join("runs"), last.as_ref().map(|last| last.run.as_path()));
    let state = workshop.update(context, last)?;
    Ok((state.run, state.inputs.watch(project.folder())))
}

/// What `build` last returned.
pub(crate) fn last(project: &Project, evaluation: &Evaluation) -> Option<PathBuf> {
    Workshop::new(project, evaluation).state().map(|state| state.run)
}

impl<'a> Workshop<'a> {
    fn new(project: &'a Project, evaluation: &Evaluation) -> Self {
        let obj = evaluation.path("BaseIntermediateOutputPath").unwrap_or_else(|| project.folder().join("obj"));
        let configuration = project.configuration.as_deref().or(evaluation.text("Configuration")).unwrap_or("Debug");
        let name = format!("{} {configuration} {}", project.name(), project.framework.as_deref().unwrap_or_default());
        Self { project, folder: obj.join("func").join(func_stack::kebab_case(&name)) }
    }

    fn output(&self) -> PathBuf {
        self.folder.join("build")
    }

    /// A copied project brings a state that describes the original.
    fn state(&self) -> Option<State> {
        let state: State = serde_json::from_slice(&std::fs::read(self.folder.join("state.json")).ok()?).ok()?;
        (state.run.starts_with(&self.folder) && outputs::is_app(&state.run)).then_some(state)
    }

    fn save(&self, state: &State) -> Result<()> {
        Ok(fs_err::write(self.folder.join("state.json"), serde_json::to_vec(state)?)?)
    }

    fn update(&self, context: &Context, last: Option<State>) -> Result<State> {
        let Some(mut last) = last else { return self.with_msbuild(context, true, None) };
        let now = last.inputs.look_again();
        let changed = last.inputs.changed_in(&now);
        if changed.is_empty() {
            return Ok(last);
        }
        if last.can_skip_msbuild && outputs::is_app(&self.output()) && self.without_msbuild(context, &last, &changed)? {
            let state = State { run: self.copy_to_run(Some(&last.run))?, inputs: now, ..last };
            return self.save(&state).map(|()| state);
        }
        last.can_skip_msbuild = false;
        self.save(&last)?;
        self.with_msbuild(context, changed.contains(&Role::Definition), Some(&last.run))
    }

    /// Whether compiling and copying were enough.
    fn without_msbuild(&self, context: &Context, last: &State, changed: &[Role]) -> Result<bool> {
        if !changed.iter().all(|role| matches!(role, Role::Source | Role::Copied { .. })) {
            return Ok(false);
        }
        if changed.contains(&Role::Source) {
            let Some(compiler) = &last.compiler else { return Ok(false) };
            if !compiler.run(context, self.project, &self.output())? {
                return Ok(false);
            }
        }
        for role in changed {
            if let Role::Copied { from, to } = role {
                runs::copy(from, &self.output().join(to))?;
            }
        }
        Ok(true)
    }

    fn with_msbuild(&self, context: &Context, restores: bool, last_run: Option<&Path>) -> Result<State> {
        let (reports, output, began) = (self.folder.join("reports"), self.output(), SystemTime::now());
        // MSBuild would keep a copied file that is newer than its source, or whose source is gone.
        for stale in [&reports, &output] {
            func_files::if_found(fs_err::remove_dir_all(stale))?;
        }
        let mut dotnet = msbuild::command(self.project, "build", &output)?;
        dotnet.args((!restores).then_some("--no-restore")).args([
            msbuild::property(
                HOOK,
                func_stack::unpack(context.data_directory(), &TARGETS)?.join(TARGETS[0].0).display(),
            ),
            msbuild::property("FuncDisplacedTargets", std::env::var(HOOK).unwrap_or_default()),
            msbuild::property("FuncApp", self.project.file.display()),
            msbuild::property("FuncReports", reports.display()),
        ]);
        let said = msbuild::run(context, self.project, &mut dotnet)?;
        if !output.join(outputs::WORKER_CONFIG).is_file() {
            let problem =
                format!("{} is not a Functions app: its build wrote no worker.config.json", self.project.name());
            return Err(UserError::new(problem)
                .hint("Add the package Microsoft.Azure.Functions.Worker.Sdk to it")
                .into());
        }
        let mut all = Report::read_all(&reports);
        if !all.iter().any(|report| report.project == self.project.file) {
            all.push(Report::guess(&self.project.file));
        }
        let host_json = self.project.folder().join(HOST_JSON);
        if host_json.is_file() && !output.join(HOST_JSON).exists() {
            context.warn("the build does not copy host.json to its output, and Azure needs it there");
            runs::copy(&host_json, &output.join(HOST_JSON))?;
        }
        let inputs = Inputs::new(&self.project.file, &all, began);
        let app = all.iter().find(|report| report.project == self.project.file);
        let state = State {
            can_skip_msbuild: !inputs.has_own_steps(),
            compiler: app.and_then(|report| Compiler::of_build(report, &reports, &output, &said)),
            run: self.copy_to_run(last_run)?,
            inputs,
        };
        self.save(&state).map(|()| state)
    }

    fn copy_to_run(&self, last_run: Option<&Path>) -> Result<PathBuf> {
        runs::add(&self.folder.join("runs"), &self.output(), last_run)
    }
}
