//! Follows `docs/getting-started.md` as a reader would, and compares what the terminal shows with the page.
//!
//! A `console` block has commands and their output, a `diff` block is an edit to save, and a `text` block is what the
//! running app shows next. The page may leave lines out, but each line that it has must appear, in that order.

use fancy_regex::Regex;

use crate::{manual::blocks, support::*};

/// What differs between machines and runs.
const VARYING: [(&str, &str); 4] = [
    (r"(?<= )/\S+/(?=hello)", ""),
    (r"[0-9a-f-]{32,}", "[ID]"),
    (r"<1 ms|[\d.]+ m?s\b", "[TIME]"),
    (r"(?<![\d.])\d+(?:[.:]\d+)+|\d+(?= files)", "[NUMBER]"),
];

struct Reader {
    sandbox: Sandbox,
    folder: String,
    ports: [u16; 2],
    app: Option<Terminal>,
    varying: Vec<(Regex, &'static str)>,
}

impl Reader {
    fn run(&mut self, command: &str, expected: &str) {
        let (program, arguments) = command.split_once(' ').unwrap();
        let shown = match (program, arguments) {
            ("cd", folder) => return self.folder = folder.to_owned(),
            ("curl", url) => self.get(url.trim_matches('"').strip_prefix("localhost:7071").unwrap()),
            ("func", "start") => {
                self.app = Some(self.func(&format!("start --port {}", self.ports[0])));
                return self.wait_for(expected);
            }
            ("func", _) => {
                // The page has the reader stop the app before adding a function.
                if arguments.starts_with("new ") {
                    self.quit();
                }
                let (screen, code) = self.func(arguments).finish();
                assert_eq!(code, 0, "`{command}` said:\n{screen}");
                self.move_the_broker();
                screen
            }
            _ => panic!("this test cannot run `{command}`"),
        };
        assert!(self.fits(&shown, expected), "the page says that `{command}` shows:\n{expected}\nIt showed:\n{shown}");
    }

    fn func(&self, arguments: &str) -> Terminal {
        self.sandbox.func(arguments).within(&self.folder).without("VIRTUAL_ENV").watched()
    }

    fn get(&self, path: &str) -> String {
        send(self.ports[0], &format!("GET {path}"), &[], b"").text()
    }

    /// Something else on this machine may have the usual port.
    fn move_the_broker(&self) {
        let settings = format!("{}/local.settings.json", self.folder);
        if self.sandbox.has(&settings) && self.sandbox.read(&settings).contains("sb://localhost;") {
            self.sandbox.save(&settings, "sb://localhost;", &format!("sb://localhost:{};", self.ports[1]));
        }
    }

    fn edit(&self, diff: &str) {
        let side = |mark: char| diff.lines().find_map(|line| line.strip_prefix(mark)).unwrap();
        self.sandbox.save(&format!("{}/function_app.py", self.folder), side('-'), side('+'));
    }

    fn wait_for(&self, expected: &str) {
        eventually(&format!("the app to show:\n{expected}"), || {
            self.fits(&self.app.as_ref().unwrap().screen(), expected)
        });
    }

    fn quit(&mut self) {
        if let Some(mut app) = self.app.take() {
            app.press(&self.sandbox, "q");
            assert_eq!(app.finish().1, 0);
        }
    }

    /// Compares words and not rows, since `func` wraps long lines to the terminal's width.
    fn fits(&self, shown: &str, expected: &str) -> bool {
        let steady = |text: &str| {
            let [host, broker] = self.ports.map(|port| format!("localhost:{port}"));
            let words = format!(" {} ", text.split_whitespace().collect::<Vec<_>>().join(" "));
            let words = words.replace(&host, "localhost:7071").replace(&broker, "localhost:5672");
            self.varying.iter().fold(words, |words, (pattern, fixed)| pattern.replace_all(&words, *fixed).into_owned())
        };
        let shown = steady(shown);
        let mut lines = expected.lines().filter(|line| !["", "…"].contains(line)).map(steady);
        lines.try_fold(0, |from, line| Some(from + shown[from..].find(&line)? + line.len() - 1)).is_some()
    }
}

#[test]
fn the_guide_goes_from_nothing_to_a_zip_with_the_output_that_it_shows() {
    let varying = VARYING.map(|(pattern, fixed)| (Regex::new(pattern).unwrap(), fixed)).into();
    let mut reader =
        Reader { sandbox: Sandbox::new(), folder: ".".into(), ports: [free_port(), free_port()], app: None, varying };
    let page = std::fs::read_to_string(checkout("docs/getting-started.md")).unwrap();
    for (language, text) in blocks(&page) {
        match language {
            "console" => {
                for step in format!("\n{text}").split("\n$ ").skip(1) {
                    let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
                    reader.run(command, expected);
                }
            }
            "diff" => reader.edit(text),
            "text" => reader.wait_for(text),
            "python" => assert_has(&reader.sandbox.read("hello/function_app.py"), &[text]),
            _ => panic!("this test cannot follow a `{language}` block"),
        }
    }
    reader.quit();
    assert!(reader.sandbox.has("hello/hello.zip"));
    reader.sandbox.assert_nothing_is_left_running();
}
