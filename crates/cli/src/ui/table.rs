use dialoguer::console::{Term, measure_text_width};

use super::{BOLD, DIM, on_stdout, one_line, write_stdout};

pub(crate) const HELP_WIDTH: usize = 100;
const GAP: usize = 2;
const NARROWEST_WRAPPED_COLUMN: usize = 28;

/// Rows under headings. On a terminal that is too narrow, the last column wraps, or else each row becomes a block.
pub(crate) struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(headings: &[&str]) -> Self {
        Self { rows: vec![headings.iter().map(|&heading| heading.to_owned()).collect()] }
    }

    pub(crate) fn row(&mut self, cells: &[&str]) {
        let tidy = |cell: &&str| if cell.contains(char::is_control) { one_line(cell) } else { (*cell).to_owned() };
        self.rows.push(cells.iter().map(tidy).collect());
    }

    pub(crate) fn print(mut self) {
        // A column with nothing in it is left out.
        for column in (0..self.rows[0].len()).rev() {
            if self.rows[1..].iter().all(|row| row[column].is_empty()) {
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        let widest = |column: usize| self.rows.iter().map(|row| width_of(&row[column])).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.rows[0].len()).map(widest).collect();
        let Some((last, others)) = widths.split_last() else { return };
        let indent: usize = others.iter().map(|width| width + GAP).sum();
        let screen = Term::stdout().size_checked().map_or(usize::MAX, |(_, columns)| columns.into());
        let room = screen.saturating_sub(indent);
        let can_wrap = room >= NARROWEST_WRAPPED_COLUMN
            && self
                .rows
                .iter()
                .filter_map(|row| row.last())
                .flat_map(|cell| cell.split(' '))
                .all(|word| word.len() <= room);
        write_stdout(&if room >= *last || can_wrap { self.columns(others, indent, room) } else { self.blocks() });
    }

    fn columns(&self, widths: &[usize], indent: usize, room: usize) -> String {
        let mut text = String::new();
        for (number, row) in self.rows.iter().enumerate() {
            let mut line = String::new();
            for (cell, width) in row.iter().zip(widths) {
                line += cell;
                line.extend(std::iter::repeat_n(' ', width + GAP - width_of(cell)));
            }
            line += &wrap(&row[widths.len()], indent, room);
            let style = if number == 0 { on_stdout(BOLD) } else { anstyle::Style::new() };
            text += &format!("{style}{}{style:#}\n", line.trim_end());
        }
        text
    }

    fn blocks(&self) -> String {
        let (bold, dim) = (on_stdout(BOLD), on_stdout(DIM));
        let width = self.rows[0].iter().skip(2).map(String::len).max().unwrap_or(0);
        let block = |row: &Vec<String>| {
            let details = self.rows[0].iter().zip(row).skip(2).filter(|(_, cell)| !cell.is_empty());
            let details =
                details.map(|(heading, cell)| format!("  {dim}{:width$}{dim:#}  {cell}\n", heading.to_lowercase()));
            format!("{bold}{}{bold:#}\n{}", row[..row.len().min(2)].join(" "), details.collect::<String>())
        };
        self.rows[1..].iter().map(block).collect()
    }
}

fn width_of(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { measure_text_width(text) }
}

pub(super) fn wrap(cell: &str, indent: usize, room: usize) -> String {
    if width_of(cell) <= room {
        return cell.to_owned();
    }
    let mut lines: Vec<String> = Vec::new();
    // A command in backticks stays whole, so that it can be copied.
    let mut is_quoted = false;
    let is_break = |character| {
        is_quoted ^= character == '`';
        character == ' ' && !is_quoted
    };
    for word in cell.split(is_break) {
        match lines.last_mut().filter(|line| width_of(line) + 1 + width_of(word) <= room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join(&format!("\n{:indent$}", ""))
}

/// Wraps a second column as the argument parser does its own, which would break it back to the margin.
pub(crate) fn wrap_for_help(text: &str, indent: usize) -> String {
    let screen =
        [Term::stdout(), Term::stderr()].iter().find_map(Term::size_checked).map(|(_, columns)| columns.into());
    let screen = screen.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).unwrap_or(HELP_WIDTH);
    wrap(text, indent, screen.min(HELP_WIDTH).saturating_sub(indent).max(NARROWEST_WRAPPED_COLUMN))
}

pub(crate) fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}
