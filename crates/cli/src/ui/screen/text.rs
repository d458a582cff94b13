//! The pieces that the screen's lines are made of.

use std::{fmt::Display, sync::LazyLock};

use anstyle::Style;
use func_protocol::Level;
use jiff::{Timestamp, Zoned, tz::TimeZone};

use super::traceback;
use crate::ui::{DIM, ERROR, WARNING, clean, on_stdout};

/// As wide as the time and the space after it.
pub(super) const MARGIN: &str = "         ";

pub(super) fn local(time: Timestamp) -> Zoned {
    static ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);
    time.to_zoned(ZONE.clone())
}

pub(super) fn paint(style: Style, text: impl Display) -> String {
    let style = on_stdout(style);
    format!("{style}{text}{style:#}")
}

/// One line that starts with the time.
pub(super) fn row(text: impl Display) -> String {
    format!("{} {text}\n", paint(DIM, local(Timestamp::now()).strftime("%H:%M:%S")))
}

pub(in crate::ui) fn duration(milliseconds: f64) -> String {
    match milliseconds {
        ..0.5 => "<1 ms".to_owned(),
        ..999.5 => format!("{milliseconds:.0} ms"),
        _ => format!("{:.1} s", milliseconds / 1000.0),
    }
}

/// A message whose later lines keep to the margin. Its level is also in words, for those who see no colour.
pub(super) fn message(level: Level, message: &str) -> String {
    let (style, label) = match level {
        Level::Trace | Level::Debug => (DIM, ""),
        Level::Information => (Style::new(), ""),
        Level::Warning => (WARNING, "warning: "),
        Level::Error | Level::Critical => (ERROR, "error: "),
    };
    let text = traceback::shorten(&clean(message));
    paint(style, format_args!("{label}{}", text.trim_end().replace('\n', &format!("\n{MARGIN}"))))
}
