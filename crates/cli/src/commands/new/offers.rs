//! The templates that the installed workloads offer.

use std::rc::Rc;

use anyhow::Result;
use func_broker::{Connection, Need, Owner};
use func_protocol::{ListTemplates, Template, UserError};
use func_store::{Candidate, Catalog};

use crate::{commands::owner, hints::stacks, options::folded, session::Session, ui};

pub(super) struct Offer {
    pub(super) template: Template,
    pub(super) workload: Rc<Connection>,
    /// The workload as `--stack` would name it.
    pub(super) source: String,
}

impl Offer {
    pub(super) fn title(&self) -> &str {
        self.template.name.as_deref().unwrap_or(&self.template.id)
    }

    pub(super) fn answers_to(&self, name: &str) -> bool {
        let template = &self.template;
        [&template.id].into_iter().chain(&template.name).chain(&template.aliases).any(|own| folded(own) == folded(name))
    }
}

/// The templates of every workload that serves the project. One that fails does not hide the others.
pub(super) async fn gather(
    session: &Session,
    catalog: &Catalog,
    candidates: &[Candidate<'_>],
    owner: Option<&Owner<'_>>,
    request: &ListTemplates,
) -> Result<Vec<Offer>> {
    let providers = match owner {
        Some(owner) => owner.providers(candidates, Need::Templates),
        None => candidates
            .iter()
            .filter(|candidate| Need::Templates.is_met_by(candidate.entry().capabilities()))
            .cloned()
            .collect(),
    };
    if providers.is_empty() {
        return Err(match (owner, request.directory.as_deref().and_then(stacks::guess)) {
            (Some(owner), _) => UserError::new(format!("no installed workload has templates for `{}`", owner.stack))
                .hint(format!("Look for one with `func workload search {}`", owner.stack)),
            (None, Some(stack)) => stacks::not_installed(catalog, stack.id),
            (None, None) => UserError::new("no workload with templates is installed")
                .hint(format!("Install the one for your language:\n{}", stacks::install_commands())),
        }
        .into());
    }
    let ask = async |candidate: &Candidate<'_>| {
        let workload = session.connect(candidate).await?;
        workload.capabilities().templates.ok_or_else(|| owner::lost_capability(candidate, "templates"))?;
        let listed =
            ui::progress::waiting_for(&format!("the templates of {}", workload.name()), workload.call(request)).await?;
        let suits = |template: &Template| {
            let is_asked = |own: &String| request.language.as_ref().is_none_or(|asked| asked.eq_ignore_ascii_case(own));
            template.languages.is_empty() || template.languages.iter().any(is_asked)
        };
        let offer = |template| Offer {
            template,
            workload: Rc::clone(&workload),
            source: candidate.entry().short_name().to_owned(),
        };
        anyhow::Ok(listed.templates.into_iter().filter(suits).map(offer).collect::<Vec<_>>())
    };
    let mut offers = Vec::new();
    for (candidate, answer) in providers.iter().zip(futures::future::join_all(providers.iter().map(&ask)).await) {
        let is_essential = providers.len() == 1
            || owner.is_some_and(|owner| owner.candidate.entry().package_id == candidate.entry().package_id);
        match answer {
            Ok(found) => offers.extend(found),
            Err(error) if is_essential => return Err(error),
            Err(error) => {
                ui::warn(format_args!("the templates of {} are left out: {error:#}", candidate.entry().short_name()))
            }
        }
    }
    Ok(offers)
}

pub(super) fn has_several_sources(offers: &[Offer]) -> bool {
    offers.iter().any(|offer| offer.source != offers[0].source)
}
