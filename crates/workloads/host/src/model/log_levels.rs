//! Which logs are shown.

use func_project::HostJson;
use func_workload_sdk::{Level, UserError};

pub(crate) const LEVEL_NAMES: [&str; 7] = ["Trace", "Debug", "Information", "Warning", "Error", "Critical", "None"];
pub(crate) const LEVELS: [Level; 6] =
    [Level::Trace, Level::Debug, Level::Information, Level::Warning, Level::Error, Level::Critical];
/// The category of what a worker prints.
pub(crate) const CONSOLE: &str = "Host.Function.Console";

/// The lowest level that a category shows; `None` shows nothing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Threshold(Option<Level>);

impl Threshold {
    fn parse(name: &str) -> Option<Self> {
        LEVEL_NAMES
            .iter()
            .position(|own| own.eq_ignore_ascii_case(name.trim()))
            .map(|position| Self(LEVELS.get(position).copied()))
    }

    pub(crate) fn shows(self, level: Level) -> bool {
        self.0.is_some_and(|lowest| level >= lowest)
    }
}

/// `logging.logLevel`: the longest prefix of a category decides.
pub(crate) struct LogLevels(Vec<(String, Threshold)>);

impl LogLevels {
    pub(crate) fn read(host_json: &HostJson, user_level: Option<&str>) -> Result<Self, UserError> {
        let mut rules = Vec::new();
        for (category, _) in host_json.children("logging:logLevel") {
            let expected = format!("one of {}", LEVEL_NAMES.join(", "));
            let threshold = host_json.parse(&format!("logging:logLevel:{category}"), &expected, Threshold::parse)?;
            let prefix = if category.eq_ignore_ascii_case("default") { String::new() } else { category.to_lowercase() };
            rules.extend(threshold.map(|threshold| (prefix, threshold)));
        }
        rules.extend(user_level.and_then(Threshold::parse).map(|threshold| ("function".to_owned(), threshold)));
        Ok(Self(rules))
    }

    pub(crate) fn of(&self, category: &str) -> Threshold {
        let category = category.to_lowercase();
        let rule =
            self.0.iter().filter(|(prefix, _)| category.starts_with(prefix)).max_by_key(|(prefix, _)| prefix.len());
        let is_the_apps = category.starts_with("function") || category.eq_ignore_ascii_case(CONSOLE);
        rule.map_or(
            Threshold(Some(if is_the_apps { Level::Information } else { Level::Warning })),
            |&(_, threshold)| threshold,
        )
    }

    /// The threshold of a rule that names the category, which `default` does not.
    pub(crate) fn named_for(&self, category: &str) -> Option<Threshold> {
        let names = |prefix: &str| category.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
        let rules = self.0.iter().filter(|(prefix, _)| !prefix.is_empty() && names(prefix));
        rules.max_by_key(|(prefix, _)| prefix.len()).map(|&(_, threshold)| threshold)
    }

    pub(crate) fn wants_debug(&self) -> bool {
        self.0.iter().any(|(_, threshold)| threshold.shows(Level::Debug))
    }
}
