//! What `func doctor` checked and found, in order.

use anyhow::Result;
use func_store::Finding;
use serde_json::json;

use crate::ui;

enum Line {
    Passed(String, String),
    Skipped(String, String),
    Found(Finding),
}

#[derive(Default)]
pub(super) struct Report(Vec<Line>);

impl Report {
    pub(super) fn pass(&mut self, subject: &str, detail: impl Into<String>) {
        self.0.push(Line::Passed(subject.into(), detail.into()));
    }

    pub(super) fn skip(&mut self, subject: &str, reason: impl Into<String>) {
        self.0.push(Line::Skipped(subject.into(), reason.into()));
    }

    /// Something is doubtful, but the exit code stays 0.
    pub(super) fn warn(&mut self, subject: &str, problem: impl Into<String>, remedy: &str) {
        self.add([Finding { subject: subject.into(), problem: problem.into(), remedy: remedy.into(), damage: false }]);
    }

    pub(super) fn add(&mut self, findings: impl IntoIterator<Item = Finding>) {
        self.0.extend(findings.into_iter().map(Line::Found));
    }

    pub(super) fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.0.iter().filter_map(|line| if let Line::Found(finding) = line { Some(finding) } else { None })
    }

    pub(super) fn is_damaged(&self) -> bool {
        self.findings().any(|finding| finding.damage)
    }

    pub(super) fn print_json(&self) -> Result<()> {
        let checks = self.0.iter().map(Line::parts);
        let checks: Vec<_> = checks
            .map(|(status, subject, detail)| json!({ "subject": subject, "status": status, "detail": detail }))
            .collect();
        ui::json(
            &json!({ "healthy": !self.is_damaged(), "findings": self.findings().collect::<Vec<_>>(), "checks": checks }),
        )
    }

    pub(super) fn print(&self) {
        for line in &self.0 {
            let (status, subject, detail) = line.parts();
            let (style, remedy) = match line {
                Line::Passed(..) => (ui::GOOD, ""),
                Line::Skipped(..) => (ui::DIM, ""),
                Line::Found(finding) => (if finding.damage { ui::ERROR } else { ui::WARNING }, finding.remedy.as_str()),
            };
            let (style, label) = (ui::on_stdout(style.bold()), format!("{status}:"));
            let text = format!("{subject}: {detail}\n{remedy}").trim_end().replace('\n', "\n         ");
            ui::write_stdout(&format!("{style}{label:8}{style:#} {}\n", ui::clean(&text)));
        }
        let is_partial = self.0.iter().any(|line| matches!(line, Line::Skipped(..)));
        match self.findings().count() {
            0 if is_partial => ui::out("No problem was found in what could be checked."),
            0 => ui::done("Healthy:", "every check passed"),
            1 => ui::out("1 problem was found."),
            count => ui::out(format_args!("{count} problems were found.")),
        }
    }
}

impl Line {
    fn parts(&self) -> (&str, &str, &str) {
        match self {
            Self::Passed(subject, detail) => ("ok", subject, detail),
            Self::Skipped(subject, reason) => ("skipped", subject, reason),
            Self::Found(found) => (if found.damage { "damaged" } else { "warning" }, &found.subject, &found.problem),
        }
    }
}
