//! Everything that reaches the terminal. Data goes to stdout; progress, warnings and errors to stderr.

pub(crate) mod diff;
mod fold;
mod host_events;
mod keys;
mod listener;
mod monitor;
pub(crate) mod progress;
pub(crate) mod prompt;
mod screen;
mod subscriber;
mod table;

use std::{
    borrow::Cow,
    fmt::Display,
    io::{self, ErrorKind, Write},
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use anyhow::Result;
use dialoguer::console::Term;
use func_broker::WorkloadError;
use func_protocol::UserError;
pub(crate) use host_events::function_list;
pub(crate) use keys::Keys;
pub(crate) use listener::Console;
pub(crate) use monitor::Monitor;
pub(crate) use table::{HELP_WIDTH, Table, size, wrap_for_help};

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const WARNING: Style = AnsiColor::Yellow.on_default();
pub(crate) const ERROR: Style = AnsiColor::Red.on_default();
const HINT: Style = AnsiColor::Cyan.on_default();

static VERBOSE: AtomicBool = AtomicBool::new(false);
static STDOUT_FAILED: AtomicBool = AtomicBool::new(false);
/// Told when the reader of stdout has left, as `head` does.
pub(crate) static READER_LEFT: tokio::sync::Notify = tokio::sync::Notify::const_new();

pub(crate) fn init(verbose: bool) {
    VERBOSE.store(verbose, Relaxed);
    let _ = tracing::subscriber::set_global_default(subscriber::ToStderr);
}

pub(crate) fn is_verbose() -> bool {
    VERBOSE.load(Relaxed)
}

/// Removes escape sequences and control characters, but for line ends and tabs.
pub(crate) fn clean(text: &str) -> Cow<'_, str> {
    let is_unsafe = |character: char| character.is_control() && !matches!(character, '\n' | '\t');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    anstream::adapter::strip_str(text).flat_map(str::chars).filter(|&character| !is_unsafe(character)).collect()
}

/// Someone else's text, made fit for one line.
pub(crate) fn one_line(text: &str) -> String {
    clean(text).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Asking this way also turns on escape sequences in a Windows console, which starts without them.
fn shows_colour(stream: impl anstream::stream::RawStream) -> bool {
    AutoStream::auto(stream).current_choice() == ColorChoice::AlwaysAnsi
}

/// The style to use on stdout: none when colour is off there.
pub(crate) fn on_stdout(style: Style) -> Style {
    static COLOUR: OnceLock<bool> = OnceLock::new();
    if *COLOUR.get_or_init(|| shows_colour(io::stdout())) { style } else { Style::new() }
}

/// One line of data.
pub(crate) fn out(line: impl Display) {
    write_stdout(&format!("{}\n", clean(&line.to_string())));
}

/// One line that says what was done, with its first word coloured.
pub(crate) fn done(verb: &str, rest: impl Display) {
    let style = on_stdout(GOOD.bold());
    write_stdout(&format!("{style}{verb}{style:#} {}\n", fitted(&Term::stdout(), verb.len() + 1, &rest.to_string())));
}

pub(crate) fn json(value: &impl serde::Serialize) -> Result<()> {
    write_stdout(&(escape_controls(serde_json::to_string_pretty(value)?) + "\n"));
    Ok(())
}

/// JSON escapes only the ASCII control characters, and terminals obey the others too.
fn escape_controls(json: String) -> String {
    let is_unescaped = |character: &char| ('\u{7f}'..='\u{9f}').contains(character);
    let found: std::collections::BTreeSet<char> = json.chars().filter(is_unescaped).collect();
    found.into_iter().fold(json, |json, control| json.replace(control, &format!("\\u{:04x}", u32::from(control))))
}

pub(crate) fn help(text: &clap::builder::StyledStr) {
    write_stdout(&if on_stdout(BOLD).is_plain() { text.to_string() } else { text.ansi().to_string() });
}

/// Writes text that is already clean.
pub(crate) fn write_stdout(text: &str) {
    let written = progress::suspend(|| {
        let mut stdout = io::stdout().lock();
        stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())
    });
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => READER_LEFT.notify_one(),
        Err(error) if !STDOUT_FAILED.swap(true, Relaxed) => {
            labelled("", ERROR, "error", &format!("cannot write to stdout: {error}"))
        }
        _ => {}
    }
}

/// The exit code that lost output calls for.
pub(crate) fn output_failure() -> i32 {
    STDOUT_FAILED.load(Relaxed).into()
}

fn write_stderr(text: &str) {
    static COLOUR: OnceLock<bool> = OnceLock::new();
    let has_colour = *COLOUR.get_or_init(|| shows_colour(io::stderr()));
    let text = if has_colour { text.into() } else { clean(text) };
    let _ = progress::suspend(|| io::stderr().write_all(text.as_bytes()));
}

pub(crate) fn status(message: impl Display) {
    write_stderr(&(fitted(&Term::stderr(), 0, &message.to_string()) + "\n"));
}

pub(crate) fn warn(message: impl Display) {
    labelled("", WARNING, "warning", &message.to_string());
}

pub(crate) fn hint(message: &str) {
    message.lines().for_each(|line| labelled("", HINT, "hint", line));
}

fn labelled(prefix: &str, style: Style, label: &str, message: &str) {
    let style = style.bold();
    write_stderr(&format!(
        "{prefix}{style}{label}:{style:#} {}\n",
        fitted(&Term::stderr(), prefix.len() + label.len() + 2, message)
    ));
}

/// Cleans text, and on a terminal breaks its first line between words. Later lines are lists or a tool's output.
fn fitted(terminal: &Term, taken: usize, text: &str) -> String {
    let text = clean(text);
    let room = terminal.size_checked().map_or(usize::MAX, |(_, columns)| usize::from(columns).saturating_sub(taken));
    let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
    // Tools match the sentences that quote a command as 'func …', so those stay on one line.
    if first.starts_with(' ') || first.contains("'func ") || room < 30 {
        text.into_owned()
    } else {
        table::wrap(first, taken, room) + rest
    }
}

fn prefix_of(workload: &str) -> String {
    format!("[{}] ", one_line(workload))
}

/// Shows an error with its hint, and returns the code to exit with.
pub(crate) fn report(error: &anyhow::Error) -> i32 {
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        if usage.use_stderr() {
            write_stderr(&usage.render().ansi().to_string())
        } else {
            help(&usage.render())
        }
        return usage.exit_code();
    }
    let (prefix, advice, code) = match (error.downcast_ref::<WorkloadError>(), error.downcast_ref::<UserError>()) {
        (Some(failure), _) => (prefix_of(&failure.workload), failure.hint.as_deref(), failure.exit_code),
        (_, Some(mistake)) => (String::new(), mistake.data.hint.as_deref(), mistake.data.exit_code.unwrap_or(1)),
        _ => (String::new(), None, 1),
    };
    labelled(&prefix, ERROR, "error", &screen::shorten(&format!("{error:#}")));
    advice.into_iter().for_each(hint);
    code
}

/// Undoes what an interrupted prompt or progress bar did to the terminal.
pub(crate) fn restore_terminal() {
    progress::clear();
    if prompt::is_possible() {
        let _ = Term::stderr().show_cursor();
    }
}

/// What to put after a version: its source, unless that is a default one.
pub(crate) fn origin(source: &str) -> String {
    if source.is_empty() || func_store::is_default_source(source) { String::new() } else { format!(" from `{source}`") }
}
