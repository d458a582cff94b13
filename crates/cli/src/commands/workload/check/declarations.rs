//! What a valid handshake may declare and still not get.

use func_protocol::{Capabilities, OptionSpec};

use super::{Run, Verdict};
use crate::{args::is_builtin, extended};

impl Run<'_> {
    pub(super) fn declarations(&mut self, declared: &Capabilities) {
        if declared.names().is_empty() {
            self.note("capabilities", Verdict::Warn, "It declares none, so no command would ever use it.");
        }
        for marker in declared.detector.iter().flat_map(|detector| &detector.markers) {
            if let Some(problem) = func_broker::marker_problem(marker) {
                let explanation = format!("`{marker}` is no glob ({problem}), so the workload starts for any project.");
                self.note("markers", Verdict::Warn, explanation);
            }
        }
        for command in ["init", "pack", "start"] {
            self.reachable(command, extended::options_for(declared, command));
        }
        for command in declared.commands.iter().filter(|command| is_builtin(&command.name)) {
            let explanation = format!("`{}` is built in, so only `func workload run` reaches yours.", command.name);
            self.note("commands", Verdict::Warn, explanation);
        }
        if !declared.commands.is_empty() {
            self.note("commands", Verdict::Pass, "The declarations are valid. The commands were not run.");
        }
    }

    pub(super) fn reachable(&mut self, command: &str, options: &[OptionSpec]) {
        for flag in extended::shadowed_flags(command, options) {
            let explanation = format!("`{flag}` belongs to `func {command}`, so it never reaches you. Rename yours.");
            self.note("options", Verdict::Warn, explanation);
        }
    }
}
