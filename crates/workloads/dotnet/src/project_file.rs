//! Adds items to a project file, and leaves the rest of its text alone.

use anyhow::Result;
use func_workload_sdk::Plan;

use crate::project::Project;

/// Changes the project file, whether it is in the plan or on disk. If `change` cannot, the plan gets the note `by_hand`.
pub(crate) fn edit(
    mut plan: Plan,
    project: Option<&Project>,
    by_hand: String,
    change: impl Fn(&str) -> Option<String>,
) -> Result<Plan> {
    if let Some(planned) = plan.files.iter_mut().find(|file| file.path.ends_with("proj")) {
        let Some(changed) = planned.content.as_deref().and_then(change) else { return Ok(plan.note(by_hand)) };
        planned.content = Some(changed);
        return Ok(plan);
    }
    let Some(project) = project else { return Ok(plan.note(by_hand)) };
    let mut text = func_files::text::read(&project.file)?.unwrap_or_default();
    let changed = change(&text.content).and_then(|changed| {
        text.content = changed;
        String::from_utf8(text.to_bytes()).ok()
    });
    Ok(match changed {
        Some(changed) => plan.update(project.name(), changed),
        None => plan.note(by_hand),
    })
}

/// It goes before the last source, since F# wants its entry point last.
pub(crate) fn with_source(text: &str, source: &str) -> Option<String> {
    with_item(text, ("Compile", source), "", |_| true)
}

/// It goes beside the Functions packages, if those have their versions in this file.
pub(crate) fn with_package(text: &str, package: &str, version: &str) -> Option<String> {
    let is_like = |node: &roxmltree::Node<'_, '_>| {
        let is_for_functions = node.attribute("Include").is_some_and(|name| name.contains(".Functions.Worker"));
        is_for_functions && node.has_attribute("Version")
    };
    with_item(text, ("PackageReference", package), &format!(r#" Version="{version}""#), is_like)
}

/// Puts an item before the last one of its kind that `is_like` takes.
fn with_item(
    text: &str,
    (kind, name): (&str, &str),
    attributes: &str,
    is_like: impl Fn(&roxmltree::Node<'_, '_>) -> bool,
) -> Option<String> {
    let document = roxmltree::Document::parse(text).ok()?;
    let mut listed = document.descendants().filter(|node| node.has_tag_name(kind) && node.has_attribute("Include"));
    if listed.clone().any(|node| node.attribute("Include") == Some(name)) {
        return Some(text.to_owned());
    }
    let (before, after) = text.split_at(listed.rfind(is_like)?.range().start);
    Some(format!(r#"{before}<{kind} Include="{name}"{attributes} />{}{after}"#, &before[before.trim_end().len()..]))
}
