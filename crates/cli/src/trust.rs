//! A home that `func.json` names may have come with a clone, and running a workload from it is running its code.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_protocol::UserError;
use func_store::Home;
use tokio::sync::Mutex;

use crate::{
    environment::{self, TRUST_PROJECT_HOMES},
    ui::{self, prompt},
};

/// In the user's home: the projects that `func doctor` may load, one a line.
const LOADED_PROJECTS: &str = "loaded-projects.txt";

pub(crate) struct Trust {
    user_home: Home,
    /// Held while the user is asked, so that workloads which start together share one question.
    answers: Mutex<Vec<(PathBuf, Option<bool>)>>,
}

/// A pipeline may have a terminal, but no one at it.
pub(crate) fn can_ask() -> bool {
    prompt::is_possible() && !environment::is_ci()
}

/// Asks the last line of `text`, after showing the rest. Where no one can be asked, the answer is no.
pub(crate) async fn confirm(text: &str) -> Result<bool> {
    if !can_ask() {
        return Ok(false);
    }
    let mut lines = text.lines();
    let question = lines.next_back().unwrap_or_default();
    lines.for_each(ui::status);
    prompt::confirm(question).await
}

impl Trust {
    pub(crate) fn new(user_home: Home) -> Self {
        Self { user_home, answers: Mutex::default() }
    }

    /// Whether the user filled this home or agrees to its code, asking once. `None` when no one can be asked.
    pub(crate) async fn verdict(&self, home: &Home) -> Result<Option<bool>> {
        if *home == self.user_home {
            return Ok(Some(true));
        }
        let mut answers = self.answers.lock().await;
        if let Some((_, answer)) = answers.iter().find(|(path, _)| path == home.path()) {
            return Ok(*answer);
        }
        let is_trusted = TRUST_PROJECT_HOMES.is_on() || self.user_home.trusts(home);
        let answer = if is_trusted { Some(true) } else { self.ask(home).await? };
        answers.push((home.path().to_owned(), answer));
        Ok(answer)
    }

    async fn ask(&self, home: &Home) -> Result<Option<bool>> {
        if !can_ask() {
            return Ok(None);
        }
        ui::status(format_args!(
            "func.json lists the project-local home `{}`, which you did not fill. Its workloads would run with your \
             privileges.",
            home.path().display()
        ));
        let agrees = prompt::confirm("Trust it?").await?;
        if agrees {
            self.user_home.trust(home);
        }
        Ok(Some(agrees))
    }

    /// For a command that was asked to run a workload. A script goes on, since its author chose the project.
    pub(crate) async fn admit(&self, home: &Home) -> Result<()> {
        if self.verdict(home).await? == Some(false) {
            let error = UserError::new(format!("nothing was run from `{}`", home.path().display()));
            return Err(error.hint("To fill it yourself, delete it and run `func workload restore --local`").into());
        }
        Ok(())
    }

    /// Whether a check may run a project's own code. Someone at a terminal is asked, and a yes is remembered.
    pub(crate) async fn allows_loading(&self, project: &Path) -> Result<bool> {
        let (file, place) = (self.user_home.state_folder("").join(LOADED_PROJECTS), project.display().to_string());
        let known = std::fs::read_to_string(&file).unwrap_or_default();
        if !can_ask() || known.lines().any(|line| line == place) {
            return Ok(true);
        }
        ui::status(format_args!(
            "To find what will fail in Azure, the app in `{place}` must be loaded, which runs its code."
        ));
        let agrees = prompt::confirm("Load it?").await?;
        if agrees {
            let _ = func_files::write_atomically(&file, format!("{known}{place}\n").as_bytes());
        }
        Ok(agrees)
    }

    /// Runs a change to a home. One that was trusted before stays so.
    pub(crate) async fn changing<T>(&self, home: &Home, change: impl Future<Output = T>) -> T {
        let was_trusted = self.user_home.trusts(home);
        let outcome = change.await;
        if was_trusted {
            self.user_home.trust(home);
        }
        outcome
    }
}
