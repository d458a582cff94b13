//! Pins that hold nothing, because their names are misspelt.

use func_store::Catalog;

use super::stacks::{MICROSOFT_HOST, NATIVE_HOST, STACKS};

pub(crate) const FIRST_PARTY_PREFIX: &str = "azure.functions.cli.workload.";
const OTHER_FIRST_PARTY: [&str; 7] = ["authoring", "azure", "durable", "eventgrid", "kubernetes", "mcp", "messaging"];

/// A pin of something that is not installed may be right, as in a fresh clone, so only a near miss gets a warning.
pub(crate) fn misspelt(catalog: &Catalog) -> Vec<String> {
    let Some(file) = &catalog.func_json else { return Vec::new() };
    let first_party = STACKS.iter().map(|stack| stack.id).chain([NATIVE_HOST, MICROSOFT_HOST]).chain(OTHER_FIRST_PARTY);
    let installed = catalog
        .all()
        .flat_map(|found| found.entry.aliases.iter().map(String::as_str).chain([found.entry.package_id.as_str()]));
    let known: Vec<&str> = first_party.chain(installed.filter(|name| !name.starts_with(FIRST_PARTY_PREFIX))).collect();
    let warning = |name: &str| {
        let short = name.strip_prefix(FIRST_PARTY_PREFIX).map_or_else(|| name.to_owned(), |end| end.replace('.', "-"));
        let is_as_long = |known: &&str| known.len().abs_diff(short.len()) <= 2;
        let meant = *func_files::closest(&short, known.iter().copied().filter(is_as_long)).first()?;
        let place = file.path.display();
        (meant != short)
            .then(|| format!("{place} pins `{name}`, which is no installed workload; did you mean `{meant}`?"))
    };
    let idle = file.pins.iter().map(|pin| pin.name.as_str()).filter(|name| matches!(catalog.resolve(name), Ok(None)));
    idle.filter_map(warning).collect()
}
