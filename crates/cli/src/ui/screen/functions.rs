//! The list of functions: one line for each, with what starts it.

use dialoguer::console::{Term, measure_text_width};
use func_protocol::Function;
use jiff::Timestamp;
use serde_json::Value;

use super::{
    text::{local, paint},
    traceback,
};
use crate::{
    hints::host_lines::TRIGGER_SOURCES,
    ui::{BOLD, DIM, ERROR, HINT, WARNING, clean, fitted, one_line},
};

/// HTTP functions, then the others, then those that are disabled or cannot run.
pub(super) fn list(functions: &[Function]) -> String {
    let mut functions: Vec<&Function> = functions.iter().collect();
    functions.sort_by_key(|function| (function.error.is_some(), function.disabled, function.url.is_none()));
    let cells: Vec<_> =
        functions.iter().map(|function| [one_line(&function.name), methods_or_kind(function)]).collect();
    let widths = [0, 1].map(|at| cells.iter().map(|row| measure_text_width(&row[at])).max().unwrap_or(0));
    let mut text = String::new();
    for (function, [name, kind]) in functions.iter().zip(&cells) {
        let gap = |cell: &str, width: usize| " ".repeat(width + 2 - measure_text_width(cell));
        let (first, second) = (gap(name, widths[0]), gap(kind, widths[1]));
        let line = format!("  {}{first}{kind}{second}{}", paint(BOLD, name), state(function));
        text += &format!("{}\n", line.trim_end());
        if let Some(error) = &function.error {
            let reason = traceback::shorten(&clean(error)).trim_end().replace('\n', "\n    ");
            text += &format!("    {}\n", fitted(&Term::stdout(), 4, &reason));
        }
    }
    text
}

/// The trigger's type without its ending, as in `queue`.
pub(super) fn kind(function: &Function) -> String {
    let kind = one_line(function.trigger().and_then(|trigger| trigger["type"].as_str()).unwrap_or_default());
    kind.get(..kind.len().saturating_sub("Trigger".len())).unwrap_or_default().to_owned()
}

fn methods_or_kind(function: &Function) -> String {
    let methods = function.trigger().and_then(|trigger| trigger["methods"].as_array());
    let methods: Vec<&str> = methods.into_iter().flatten().filter_map(Value::as_str).collect();
    if methods.is_empty() { kind(function) } else { one_line(&methods.join(",")).to_uppercase() }
}

fn state(function: &Function) -> String {
    if function.error.is_some() {
        return paint(ERROR, "not running");
    }
    if function.disabled {
        return paint(WARNING, "disabled");
    }
    let trigger = function.trigger().unwrap_or(&Value::Null);
    let source: Vec<&str> = TRIGGER_SOURCES.iter().filter_map(|key| trigger[key].as_str()).collect();
    let source = function.url.as_ref().map_or_else(|| one_line(&source.join("/")), |url| paint(HINT, one_line(url)));
    let note = function.note.as_deref().map(one_line);
    // A workload's note may name the source itself, and with its `%setting%` filled in.
    let is_in_note = note.as_ref().is_some_and(|note| note.contains(&source) || source.starts_with('%'));
    let source = if is_in_note { String::new() } else { source };
    let remarks = next_run(function).map(when).into_iter().chain(note);
    let parts: Vec<String> = [source].into_iter().chain(remarks.map(|remark| paint(DIM, remark))).collect();
    parts.join("  ").trim_start().to_owned()
}

pub(super) fn next_run(function: &Function) -> Option<Timestamp> {
    function.next_run.as_ref()?.parse().ok()
}

fn when(next: Timestamp) -> String {
    let (next, now) = (local(next), local(Timestamp::now()));
    let format = match () {
        () if next <= now => "due now",
        () if next.date() == now.date() => "next at %H:%M:%S",
        () => "next on %Y-%m-%d at %H:%M:%S",
    };
    next.strftime(format).to_string()
}
