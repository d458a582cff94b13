//! Which workload owns a project: the stack that the user names, then the worker runtime, then the detectors.

use std::path::Path;

use anyhow::Result;
use func_protocol::{Confidence, Detect, Detection, Request, Stack};
use func_store::Candidate;

use crate::{
    Broker,
    claims::{Owner, by_runtime, by_stack, claim, contested, only_owner, same},
    markers,
};

pub enum Resolution<'a> {
    Owned(Owner<'a>),
    /// The project says what it is, and no installed workload claims that.
    Unclaimed(String),
    Unknown,
}

impl Broker {
    /// Finds a project's owner. `stack` and `runtime` are what the user and the project's settings say.
    pub async fn resolve<'a>(
        &self,
        candidates: &[Candidate<'a>],
        directory: &Path,
        stack: Option<&str>,
        runtime: Option<&str>,
    ) -> Result<Resolution<'a>> {
        let (owner, claim) = match (stack, runtime) {
            (Some(stack), _) => (by_stack(candidates, stack)?, stack),
            (None, Some(runtime)) => (self.owner_of_runtime(candidates, directory, runtime).await?, runtime),
            (None, None) => {
                let detected = self.ask_detectors(candidates, directory).await.winner(directory)?;
                return Ok(detected.map_or(Resolution::Unknown, Resolution::Owned));
            }
        };
        Ok(owner.map_or_else(|| Resolution::Unclaimed(claim.to_owned()), Resolution::Owned))
    }

    /// Among several claimants the detectors decide, and when none is sure, the stack that has the runtime's name.
    async fn owner_of_runtime<'a>(
        &self,
        candidates: &[Candidate<'a>],
        directory: &Path,
        runtime: &str,
    ) -> Result<Option<Owner<'a>>> {
        let mut owners = by_runtime(candidates, runtime);
        if owners.len() > 1 {
            let rivals: Vec<_> = owners.iter().map(|owner| owner.candidate.clone()).collect();
            let has_namesake = owners.iter().any(|owner| same(&owner.stack, runtime));
            let verdicts = self.ask_detectors(&rivals, directory).await;
            let is_sure = verdicts.answers.iter().any(|(_, detection)| detection.confidence == Confidence::Yes);
            if has_namesake && !is_sure {
                verdicts.warn_of_failures();
                owners.retain(|owner| same(&owner.stack, runtime));
            } else if let Some(found) = verdicts.winner(directory)? {
                return Ok(claim(&found.candidate, runtime).map(|owner| Owner { language: found.language, ..owner }));
            }
        }
        Ok(only_owner(owners, &format!("the worker runtime `{runtime}`"))?)
    }

    async fn ask_detectors<'a>(&self, candidates: &[Candidate<'a>], directory: &Path) -> Verdicts<'a> {
        let is_worth_asking = |candidate: &&Candidate<'a>| {
            let detector = candidate.entry().capabilities().detector.as_ref();
            detector
                .is_some_and(|detector| detector.markers.is_empty() || markers::any_match(directory, &detector.markers))
        };
        let ask = async |candidate: &Candidate<'a>| {
            let connection = self.connect(candidate.select()?).await?;
            if connection.capabilities().detector.is_none() {
                return Ok(Detection::no());
            }
            let request = Detect { directory: directory.to_owned() };
            connection.within_deadline(Detect::METHOD, connection.call(&request)).await
        };
        let asked: Vec<&Candidate<'a>> = candidates.iter().filter(is_worth_asking).collect();
        let (mut answers, mut failures) = (Vec::new(), Vec::new());
        for (candidate, answer) in
            asked.iter().zip(futures::future::join_all(asked.iter().map(|candidate| ask(candidate))).await)
        {
            match answer {
                Ok(detection) => answers.push(((*candidate).clone(), detection)),
                Err(error) => failures.push((candidate.entry().short_name(), error)),
            }
        }
        Verdicts { answers, failures }
    }
}

/// What the detectors said of a project.
struct Verdicts<'a> {
    answers: Vec<(Candidate<'a>, Detection)>,
    failures: Vec<(&'a str, anyhow::Error)>,
}

impl<'a> Verdicts<'a> {
    fn warn_of_failures(&self) {
        for (name, error) in &self.failures {
            tracing::warn!("`{name}` could not look at the project: {error:#}");
        }
    }

    /// A detector that fails does not stop another that is sure.
    fn winner(mut self, directory: &Path) -> Result<Option<Owner<'a>>> {
        let is_certain = self.answers.iter().any(|(_, detection)| detection.confidence == Confidence::Yes);
        if !is_certain && !self.failures.is_empty() {
            return Err(self.failures.swap_remove(0).1);
        }
        self.warn_of_failures();
        let best = if is_certain { Confidence::Yes } else { Confidence::Maybe };
        let claims = || self.answers.iter().filter(|(_, detection)| detection.confidence == best);
        let is_outdone = |general: &Candidate<'_>| claims().any(|(special, _)| builds_on(special, general));
        let mut rivals: Vec<_> = claims().filter(|(candidate, _)| !is_outdone(candidate)).collect();
        if rivals.len() > 1 {
            let rivals = rivals.iter().map(|(candidate, detection)| (candidate, detection.reason.as_deref()));
            return Err(contested(&format!("`{}`", directory.display()), rivals).into());
        }
        Ok(rivals.pop().map(|(candidate, detection)| {
            let owner = Owner { language: detection.language.clone(), ..Owner::new(candidate, None) };
            if !is_certain {
                let reason = detection.reason.as_deref().unwrap_or("no other workload claims it");
                tracing::info!("Taking this for a {} project ({reason}); pass `--stack` if it is not", owner.stack);
            }
            owner
        }))
    }
}

/// Whether `special` is another stack on the runtime that `general` is named after, as one on a custom handler is to
/// `custom`. Both then recognise its projects, and it knows more about them.
fn builds_on(special: &Candidate<'_>, general: &Candidate<'_>) -> bool {
    let is_base = |base: &Stack| claim(special, &base.id).is_some_and(|owner| !same(&owner.stack, &base.id));
    general.entry().capabilities().stacks().iter().any(is_base)
}
