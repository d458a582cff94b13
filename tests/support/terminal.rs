//! What a user sees: a command on a pseudo-terminal, read through an emulator and compared with a snapshot.
//!
//! `SNAPSHOTS=overwrite` writes the files in `tests/snapshots` anew.

use fancy_regex::Regex;

use super::{Background, Run, Sandbox, checkout, eventually};

/// As wide as the terminal, and so high that nothing scrolls away.
const SIZE: (u16, u16) = (400, 80);
/// What differs from run to run.
const VARYING: [(&str, &str); 8] = [
    (r"(?m)^Waiting for (?!a save).*\n", ""),
    (r"Using Python [^)]*\)", "Using Python [...]"),
    (r"\d{4}-\d\d-\d\d", "[DATE]"),
    (r"(?<![`'])\d\d:\d\d:\d\d", "12:00:00"),
    (r"<1 ms|\d+ ms|\d+\.\d s", "[TIME]"),
    (r"(?<=localhost:)\d+", "7071"),
    (r"(?<![.\d])\d+\.\d+\.\d+(?![.\d])", "1.2.3"),
    (r"/tmp/[^ `]*?\.tmp\w{6}", "[ROOT]"),
];

pub(crate) struct Terminal(pub(crate) Background);

impl Run {
    pub(crate) fn watched(self) -> Terminal {
        Terminal(self.env("FUNC_CLI_Workloads__DisableUpdateCheck", "true").env("TZ", "UTC").on_terminal())
    }
}

impl Sandbox {
    /// Replaces text in a file in one step, so that no reload sees half of it.
    #[track_caller]
    pub(crate) fn save(&self, path: &str, old: &str, new: &str) {
        self.write("../saving", self.read(path)).replace("../saving", old, new);
        std::fs::rename(self.path("../saving"), self.path(path)).unwrap();
    }

    /// Each command line, with what it shows and its exit code.
    pub(crate) fn transcript(&self, lines: &[&str]) -> String {
        let show = |line: &&str| {
            let (screen, code) = self.func(line).watched().finish();
            format!("$ func {line}\n{screen}[exit {code}]\n\n")
        };
        lines.iter().map(show).collect()
    }
}

impl Terminal {
    pub(crate) fn screen(&self) -> String {
        text_of(&emulate(&self.0.so_far().stdout))
    }

    /// Waits until the screen ends with a row that holds `expected`.
    #[track_caller]
    pub(crate) fn wait_for_last(&self, expected: &str) {
        let is_last = || self.screen().lines().next_back().is_some_and(|row| row.contains(expected));
        eventually(&format!("{expected:?} in the last row"), is_last);
    }

    /// Waits until `func` reads single keys, which no longer echo.
    pub(crate) fn press(&mut self, sandbox: &Sandbox, key: &str) {
        let func = sandbox.processes().into_iter().find(|(_, line)| line.contains("/func\0start"));
        let modes = format!("stty -a -F /proc/{}/fd/0", func.unwrap().0);
        eventually("the keys to be heard", || sandbox.command(&modes).ok().stdout.contains("-icanon"));
        self.0.type_in(key);
    }

    /// The colour in which `text` last begins, as a number of the usual sixteen.
    pub(crate) fn colour_of(&self, text: &str) -> Option<u8> {
        let screen = emulate(&self.0.so_far().stdout);
        let found = screen.rows(0, SIZE.1).zip(0..).filter_map(|(line, row)| Some((row, line.find(text)?))).last();
        let (row, column) = found.unwrap();
        match screen.cell(row, column.try_into().unwrap()).unwrap().fgcolor() {
            vt100::Color::Idx(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn finish(self) -> (String, i32) {
        let outcome = self.0.finish();
        (text_of(&emulate(&outcome.stdout)), outcome.code)
    }
}

fn emulate(output: &str) -> vt100::Screen {
    let mut parser = vt100::Parser::new(SIZE.0.try_into().unwrap(), SIZE.1.try_into().unwrap(), 0);
    parser.process(output.as_bytes());
    parser.screen().clone()
}

fn text_of(screen: &vt100::Screen) -> String {
    screen.contents().trim_end().lines().map(|line| format!("{}\n", line.trim_end())).collect()
}

#[track_caller]
pub(crate) fn assert_snapshot(name: &str, text: &str) {
    let steady = VARYING.iter().fold(text.to_owned(), |text, (pattern, fixed)| {
        Regex::new(pattern).unwrap().replace_all(&text, *fixed).into_owned()
    });
    let expected = snapbox::Data::read_from(&checkout("tests/snapshots").join(format!("{name}.txt")), None);
    snapbox::Assert::new().action_env("SNAPSHOTS").eq(steady, expected.raw());
}
