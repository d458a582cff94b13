//! What a change would do to a file.

use anstyle::Style;
use similar::{
    ChangeTag,
    algorithms::{Capture, Replace, myers},
};

use super::{DIM, ERROR, GOOD, clean, on_stdout, write_stdout};

const CONTEXT_LINES: usize = 3;

/// A unified diff without its header. Nothing is shown of a file that is not text.
pub(crate) fn print(before: &[u8], after: &[u8]) {
    if before.contains(&0) || after.contains(&0) {
        return;
    }
    let (before, after) = (String::from_utf8_lossy(before), String::from_utf8_lossy(after));
    let (old, new): (Vec<&str>, Vec<&str>) = (before.lines().collect(), after.lines().collect());
    // Naming one algorithm keeps the others out of the executable.
    let mut found = Replace::new(Capture::new());
    let Ok(()) = myers::diff(&mut found, &old, 0..old.len(), &new, 0..new.len());
    let mut text = String::new();
    for hunk in found.into_inner().into_grouped_ops(CONTEXT_LINES) {
        let (Some(first), Some(last)) = (hunk.first(), hunk.last()) else { continue };
        let span = |start: usize, end: usize| format!("{},{}", start + usize::from(end > start), end - start);
        let from = span(first.old_range().start, last.old_range().end);
        text += &line(DIM, &format!("@@ -{from} +{} @@", span(first.new_range().start, last.new_range().end)));
        for change in hunk.iter().flat_map(|operation| operation.iter_changes(&old, &new)) {
            let style = match change.tag() {
                ChangeTag::Insert => GOOD,
                ChangeTag::Delete => ERROR,
                ChangeTag::Equal => DIM,
            };
            text += &line(style, &format!("{}{}", change.tag(), change.value()));
        }
    }
    write_stdout(&text);
}

fn line(style: Style, text: &str) -> String {
    let style = on_stdout(style);
    format!("{style}{}{style:#}\n", clean(text))
}
