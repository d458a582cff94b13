//! Which workloads claim a stack or a runtime, and which serve its projects, from the registry alone.

use func_protocol::{Capabilities, Stack, UserError};
use func_store::Candidate;

/// The workload that a project belongs to.
#[derive(Clone)]
pub struct Owner<'a> {
    pub candidate: Candidate<'a>,
    /// The stack's id; the workload's own name when it declares none.
    pub stack: String,
    pub language: Option<String>,
}

/// What a command wants done for a project.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Templates,
    Pack,
    Worker,
}

impl Need {
    /// The stacks that a workload does this for: `None` if it does not, and empty for any.
    fn stacks(self, capabilities: &Capabilities) -> Option<Vec<&str>> {
        let own = match self {
            Self::Templates => &capabilities.templates.as_ref()?.stacks,
            Self::Pack => &capabilities.pack.as_ref()?.stacks,
            Self::Worker => &capabilities.worker.as_ref()?.stacks,
        };
        let inherited = capabilities.stacks().iter().filter(|_| own.is_empty()).map(|stack| &stack.id);
        Some(own.iter().chain(inherited).map(String::as_str).collect())
    }

    pub fn is_met_by(self, capabilities: &Capabilities) -> bool {
        self.stacks(capabilities).is_some()
    }
}

impl<'a> Owner<'a> {
    pub(crate) fn new(candidate: &Candidate<'a>, stack: Option<&str>) -> Self {
        let entry = candidate.entry();
        let stack = stack.or(entry.capabilities().stacks().first().map(|stack| stack.id.as_str()));
        Self { candidate: candidate.clone(), stack: stack.unwrap_or(entry.short_name()).to_owned(), language: None }
    }

    /// The stack as its workload declares it.
    pub fn declared_stack(&self) -> Option<&'a Stack> {
        self.candidate.entry().capabilities().stacks().iter().find(|stack| stack.id == self.stack)
    }

    /// The workloads that can meet a need for this project: the owner first, if it can.
    pub fn providers(&self, candidates: &[Candidate<'a>], need: Need) -> Vec<Candidate<'a>> {
        let is_owner = |candidate: &Candidate<'_>| candidate.entry().package_id == self.candidate.entry().package_id;
        let serves = |candidate: &&Candidate<'a>| {
            let capabilities = candidate.entry().capabilities();
            // Another workload that has this stack as its own is a rival, which the user has already chosen against.
            let is_rival = capabilities.stacks().iter().any(|stack| same(&stack.id, &self.stack));
            need.stacks(capabilities).is_some_and(|stacks| {
                is_owner(candidate)
                    || (!is_rival && (stacks.is_empty() || stacks.iter().any(|stack| same(stack, &self.stack))))
            })
        };
        let mut providers: Vec<_> = candidates.iter().filter(serves).cloned().collect();
        providers.sort_by_key(|candidate| !is_owner(candidate));
        providers
    }
}

/// The workload that `--stack` names: by package id, stack id, stack alias or package alias.
pub fn by_stack<'a>(candidates: &[Candidate<'a>], name: &str) -> Result<Option<Owner<'a>>, UserError> {
    let has_alias = |candidate: &Candidate<'_>| candidate.entry().aliases.iter().any(|alias| same(alias, name));
    let declaring = candidates.iter().filter_map(|candidate| {
        let is_named = |stack: &&Stack| same(&stack.id, name) || stack.aliases.iter().any(|alias| same(alias, name));
        Some(Owner::new(candidate, Some(&candidate.entry().capabilities().stacks().iter().find(is_named)?.id)))
    });
    let mut owners: Vec<Owner<'a>> = declaring.collect();
    if owners.iter().any(|owner| has_alias(&owner.candidate)) {
        owners.retain(|owner| has_alias(&owner.candidate));
    }
    let needs = [Need::Templates, Need::Pack, Need::Worker];
    let served = |candidate: &Candidate<'a>| {
        needs.iter().filter_map(|need| need.stacks(candidate.entry().capabilities())).collect::<Vec<_>>()
    };
    if owners.is_empty() {
        let is_named =
            |candidate: &&Candidate<'a>| has_alias(candidate) || same(candidate.entry().package_id.as_str(), name);
        let has_a_part = |candidate: &&Candidate<'a>| {
            let capabilities = candidate.entry().capabilities();
            capabilities.initializer.is_some() || capabilities.detector.is_some() || !served(candidate).is_empty()
        };
        owners
            .extend(candidates.iter().filter(is_named).filter(has_a_part).map(|candidate| Owner::new(candidate, None)));
    }
    if owners.is_empty() {
        // No workload owns the stack, but some may serve it; any of them leads to the others.
        let serving =
            candidates.iter().find(|candidate| served(candidate).concat().iter().any(|stack| same(stack, name)));
        owners.extend(serving.map(|candidate| Owner::new(candidate, Some(name))));
    }
    only_owner(owners, &format!("the stack `{name}`"))
}

/// The workloads that claim a value of `FUNCTIONS_WORKER_RUNTIME`.
pub fn by_runtime<'a>(candidates: &[Candidate<'a>], runtime: &str) -> Vec<Owner<'a>> {
    candidates.iter().filter_map(|candidate| claim(candidate, runtime)).collect()
}

pub(crate) fn claim<'a>(candidate: &Candidate<'a>, runtime: &str) -> Option<Owner<'a>> {
    let capabilities = candidate.entry().capabilities();
    let stack =
        capabilities.stacks().iter().find(|stack| same(stack.worker_runtime.as_ref().unwrap_or(&stack.id), runtime));
    let is_declared =
        capabilities.detector.iter().flat_map(|detector| &detector.worker_runtimes).any(|own| same(own, runtime));
    let stack_id = stack.or(capabilities.stacks().first()).map_or(runtime, |stack| &stack.id);
    (stack.is_some() || is_declared).then(|| Owner::new(candidate, Some(stack_id)))
}

/// The only candidate, or an error that lists them all.
pub fn one_of<'a>(mut candidates: Vec<Candidate<'a>>, what: &str) -> Result<Option<Candidate<'a>>, UserError> {
    if candidates.len() > 1 {
        return Err(contested(what, candidates.iter().map(|candidate| (candidate, None))));
    }
    Ok(candidates.pop())
}

pub(crate) fn only_owner<'a>(mut owners: Vec<Owner<'a>>, what: &str) -> Result<Option<Owner<'a>>, UserError> {
    if owners.len() > 1 {
        return Err(contested(what, owners.iter().map(|owner| (&owner.candidate, None))));
    }
    Ok(owners.pop())
}

pub(crate) fn contested<'c, 'a: 'c>(
    what: &str,
    rivals: impl Iterator<Item = (&'c Candidate<'a>, Option<&'c str>)>,
) -> UserError {
    let line = |(candidate, reason): (&Candidate<'_>, Option<&str>)| {
        let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
        format!("\n  {} ({}){reason}", candidate.entry().short_name(), candidate.entry().package_id)
    };
    UserError::new(format!("several workloads claim {what}:{}", rivals.map(line).collect::<String>()))
        .hint("Choose one with `--stack <name or package id>`, or `\"stack\"` in func.json")
}

pub(crate) fn same(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
}
