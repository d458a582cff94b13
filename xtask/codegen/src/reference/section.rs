//! A command and its subcommands. An option that several of those share is described once, above them.

use clap::Command;

use super::row::{Row, code_list, table};

/// An option of fewer commands is easier to read in place.
const SHARED_BY: usize = 3;

pub(super) struct Section {
    pub(super) path: String,
    pub(super) about: String,
    aliases: Vec<String>,
    pub(super) rows: Vec<Row>,
    pub(super) children: Vec<Section>,
}

impl Section {
    pub(super) fn new(path: &str, command: &Command) -> Self {
        let shown = command.get_subcommands().filter(|child| !child.is_hide_set());
        Self {
            path: path.to_owned(),
            about: command.get_about().unwrap_or_default().to_string(),
            aliases: command.get_all_aliases().map(str::to_owned).collect(),
            rows: Row::all_of(command),
            children: shown.map(|child| Self::new(&format!("{path} {}", child.get_name()), child)).collect(),
        }
    }

    pub(super) fn link(&self) -> String {
        format!("[`{}`](#{})", self.path, self.path.replace(' ', "-"))
    }

    pub(super) fn render(&self) -> String {
        let leaves: Vec<&Self> = self.children.iter().flat_map(Self::leaves).collect();
        let (mut of_all, mut of_some) = (Vec::new(), Vec::new());
        for row in leaves.iter().flat_map(|leaf| &leaf.rows).filter(|row| !row.name.is_empty()) {
            let shared = match leaves.iter().filter(|leaf| leaf.rows.contains(row)).count() {
                count if count > 1 && count == leaves.len() => &mut of_all,
                SHARED_BY.. => &mut of_some,
                _ => continue,
            };
            if !shared.contains(&row) {
                shared.push(row);
            }
        }
        let mut text = self.introduction("##") + &arguments(&self.rows);
        for (lead, rows) in
            [("Each of its commands takes these:", &of_all), ("Several of its commands share these:", &of_some)]
        {
            if !rows.is_empty() {
                text += &format!("\n{lead}\n{}", arguments(rows.iter().copied()));
            }
        }
        for leaf in leaves {
            text += &leaf.introduction("###");
            let shared = of_some.iter().filter(|row| leaf.rows.contains(row));
            let shared = code_list(shared.map(|row| row.name.as_str()));
            if !shared.is_empty() {
                text += &format!("It takes the [shared](#{}) {shared}.\n", self.path.replace(' ', "-"));
            }
            text += &arguments(leaf.rows.iter().filter(|row| !of_all.contains(row) && !of_some.contains(row)));
        }
        text
    }

    /// The commands that can be run, since a group between has nothing to say.
    fn leaves(&self) -> Vec<&Self> {
        if self.children.is_empty() { vec![self] } else { self.children.iter().flat_map(Self::leaves).collect() }
    }

    fn introduction(&self, level: &str) -> String {
        let aliases: String = self.aliases.iter().map(|alias| format!(" It is also called `{alias}`.")).collect();
        format!("\n{level} `{}`\n\n{}.{aliases}\n", self.path, self.about)
    }
}

fn arguments<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    table(["Argument", "Meaning"], rows.into_iter().map(|row| [row.spelling.clone(), row.meaning.clone()]))
}
