//! The hub's view on the host's dashboard.

mod forms;
mod page;
mod reports;
mod timeline;

use std::collections::BTreeMap;

use anyhow::Result;
use func_workload_sdk::{ShowView, UserError, View};

use crate::{
    app::{App, Role},
    hub::Refusal,
    runner::Runner,
};
use page::Page;

pub(crate) fn show(runner: &Runner, request: &ShowView) -> Result<View> {
    let page = Page::parse(request.page.as_deref()).ok_or_else(|| UserError::new("there is no such page"))?;
    let view = match (page, &request.values) {
        (_, Some(values)) => forms::submit(runner, page, values),
        (Page::Overview, None) => runner.read(|store, _| reports::overview(store)),
        (Page::Instance(id), None) => runner.read(|store, _| reports::instance(store, id)),
        (Page::Entity(id), None) => runner.read(|store, _| reports::entity(store, id)),
        (_, None) => Ok(View { parts: forms::of(page).into_iter().collect(), ..View::default() }),
    };
    view.map_err(|error| if error.is::<Refusal>() { UserError::new(error.to_string()).into() } else { error })
}

/// Orchestrators and entities cannot be called by themselves, so each has a form that goes through the hub.
pub(crate) fn function_pages(app: &App) -> BTreeMap<String, String> {
    let starts = app.named(Role::Orchestrator).map(|(name, function)| (function, Page::Start(name)));
    let signals = app.named(Role::Entity).map(|(name, function)| (function, Page::Signal(name)));
    starts.chain(signals).map(|(function, page)| (function.name.clone(), page.to_string())).collect()
}
