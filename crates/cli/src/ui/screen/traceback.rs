//! Cuts a traceback down to where the user's code begins, and shortens its paths.

use std::{
    path::{MAIN_SEPARATOR, Path},
    sync::OnceLock,
};

use crate::hints::frames;

static FOLDERS: OnceLock<Folders> = OnceLock::new();

/// Each ends in a separator.
struct Folders {
    project: String,
    /// Paths are made relative to it, so that a terminal can still open them.
    working: String,
}

/// A line, or a frame with the lines of source that it quotes.
struct Piece<'a> {
    lines: Vec<&'a str>,
    frame: Option<frames::Order>,
}

/// Until this is called, nothing is shortened.
pub(super) fn begin(project: &Path, working: &Path) {
    let folder = |path: &Path| format!("{}{MAIN_SEPARATOR}", path.display());
    let _ = FOLDERS.set(Folders { project: folder(project), working: folder(working) });
}

pub(in crate::ui) fn shorten(text: &str) -> String {
    FOLDERS.get().filter(|_| text.contains('\n')).map_or_else(|| text.to_owned(), |folders| folders.shorten(text))
}

impl Folders {
    fn shorten(&self, text: &str) -> String {
        let (pieces, mut lines) = (split(text), Vec::new());
        for run in pieces.chunk_by(|one, next| one.frame == next.frame) {
            let is_own = |piece: &Piece<'_>| self.is_own(piece.lines[0]);
            // What the user's code called stays, since the fault may lie there. What called it goes.
            let kept = match run[0].frame {
                Some(frames::Order::OutermostFirst) => run.iter().position(is_own).map(|first| &run[first..]),
                Some(frames::Order::InnermostFirst) => run.iter().rposition(is_own).map(|last| &run[..=last]),
                None => None,
            };
            for piece in kept.unwrap_or(run) {
                lines.push(if piece.frame.is_some() { self.relative(piece.lines[0]) } else { piece.lines[0].into() });
                lines.extend(piece.lines[1..].iter().map(|&line| line.to_owned()));
            }
        }
        lines.join("\n")
    }

    fn is_own(&self, frame: &str) -> bool {
        let (frame, project) = (frame.replace('\\', "/"), self.project.replace('\\', "/"));
        frame.split_once(&project).is_some_and(|(_, path)| !frames::is_in_a_package(path))
    }

    fn relative(&self, frame: &str) -> String {
        let starts_a_path = |before: &str| before.ends_with([' ', '"', '(']);
        match frame.replacen(&format!("file://{}", self.working), &self.working, 1).split_once(&self.working) {
            Some((before, after)) if starts_a_path(before) => format!("{before}{after}"),
            _ => frame.to_owned(),
        }
    }
}

fn split(text: &str) -> Vec<Piece<'_>> {
    let depth = |line: &str| line.len() - line.trim_start().len();
    let mut pieces: Vec<Piece<'_>> = Vec::new();
    for line in text.lines() {
        let frame = frames::order_of(line);
        match pieces.last_mut() {
            Some(last) if frame.is_none() && last.frame.is_some() && depth(line) > depth(last.lines[0]) => {
                last.lines.push(line);
            }
            _ => pieces.push(Piece { lines: vec![line], frame }),
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    fn shorten(text: &str) -> String {
        super::Folders { project: "/src/app/".into(), working: "/src/".into() }.shorten(text)
    }

    #[test]
    fn drops_what_called_the_users_code_and_keeps_what_it_called() {
        let framework =
            "  File \"/src/app/.venv/lib/site-packages/starlette/routing.py\", line 7, in app\n    await f()\n";
        let rest =
            "app/main.py\", line 3, in greet\n    loads(x)\n    ^^^^^^^^\n  File \"/usr/src/json.py\", line 9\nOops";
        assert_eq!(
            shorten(&format!("Traceback:\n{framework}  File \"/src/{rest}")),
            format!("Traceback:\n  File \"{rest}")
        );

        let inner = "Error: no\n    at parse (node:internal/url:8:1)\n    at greet (";
        let outer = "\n    at run (/src/app/node_modules/sdk/index.js:1:1)\n    at async call (/home/worker.cjs:2:2)";
        assert_eq!(shorten(&format!("{inner}file:///src/app/a.mjs:4:2){outer}")), format!("{inner}app/a.mjs:4:2)"));
    }

    #[test]
    fn keeps_a_stack_with_no_frame_of_the_users() {
        let stack = "java.lang.Error: in /src/app/x\n\tat shop.Web.greet(Web.java:4)\n\tat java.base/Thread.run";
        assert_eq!(shorten(stack), stack);
    }
}
