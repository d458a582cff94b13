use super::{Background, Message, send};

/// A `func start` that is serving.
pub(crate) struct App {
    pub(crate) process: Background,
    pub(crate) port: u16,
}

impl App {
    #[track_caller]
    pub(super) fn once_listening(process: Background) -> Self {
        process.wait_for("Listening on ");
        let said = process.so_far().stdout;
        let line = said.lines().find(|line| line.contains("Listening on ")).unwrap();
        Self { port: line.rsplit(':').next().unwrap().parse().unwrap(), process }
    }

    pub(crate) fn get(&self, path: &str) -> Message {
        send(self.port, &format!("GET {path}"), &[], b"")
    }

    pub(crate) fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Message {
        send(self.port, &format!("POST {path}"), &[("Content-Type", "application/json")], body.as_ref())
    }

    pub(crate) fn log(&self) -> String {
        self.process.so_far().text()
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, expected: &str) {
        self.process.wait_for(expected);
    }
}
