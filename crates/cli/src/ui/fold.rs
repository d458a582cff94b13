//! Keeps the output of installers and builds to one moving line, and shows it whole only if something goes wrong.

use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::{DIM, clean, one_line, progress, screen, status, write_stderr};

/// A silent step that is quicker leaves no line.
const WORTH_A_LINE: Duration = Duration::from_secs(1);
/// Past this, the older half is dropped.
const MAX_BYTES: usize = 4 << 20;

/// One step of a workload.
pub(super) struct Fold {
    name: String,
    began: Instant,
    output: String,
    spinner: ProgressBar,
}

impl Fold {
    pub(super) fn new(name: &str) -> Self {
        let name = one_line(name);
        Self { spinner: progress::spinner(&name), name, began: Instant::now(), output: String::new() }
    }

    pub(super) fn add(&mut self, text: &str) {
        // A tool that redraws its line separates the versions with carriage returns.
        let text = clean(&text.replace("\r\n", "\n").replace('\r', "\n")).into_owned();
        if let Some(line) = text.lines().rfind(|line| !line.trim().is_empty()) {
            self.spinner.set_message(one_line(line));
        }
        self.output += &text;
        if self.output.len() > MAX_BYTES {
            self.output.replace_range(..self.output.floor_char_boundary(MAX_BYTES / 2), "[...]");
        }
    }

    pub(super) fn close(self) {
        self.spinner.finish_and_clear();
        let took = self.began.elapsed();
        if !self.output.is_empty() || took > WORTH_A_LINE {
            let took = screen::duration(took.as_secs_f64() * 1000.0);
            write_stderr(&format!("{DIM}{} ({took}){DIM:#}\n", self.name));
        }
    }

    /// Shows the output so far, if there is any.
    pub(super) fn unfold(&mut self) {
        let output = std::mem::take(&mut self.output);
        if !output.trim().is_empty() {
            status(&self.name);
            write_stderr(&format!("{}\n", output.trim_end()));
        }
    }
}

impl Drop for Fold {
    fn drop(&mut self) {
        self.spinner.finish_and_clear();
    }
}
