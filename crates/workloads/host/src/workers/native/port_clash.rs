//! An app that opens a port of its own as it loads, for metrics say, cannot load beside its old worker.

use std::{cell::Cell, rc::Rc};

/// How Node, and Python on Unix and on Windows, report it.
const SIGNS: [&str; 3] = ["EADDRINUSE", "Address already in use", "WinError 10048"];

#[derive(Clone, Default)]
pub(crate) struct PortClash(Rc<Cell<bool>>);

impl PortClash {
    pub(super) fn look_in(&self, error: &str) {
        self.0.set(self.was_seen() || SIGNS.iter().any(|sign| error.contains(sign)));
    }

    pub(crate) fn was_seen(&self) -> bool {
        self.0.get()
    }
}
