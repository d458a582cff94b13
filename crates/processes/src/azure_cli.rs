use std::{path::Path, process::Command};

/// The command that runs the Azure CLI at `program`, so that it answers in UTF-8.
///
/// The `az.cmd` of Microsoft's installer starts a Python that ignores the environment. That one answers in the system's
/// code page and drops every other character, so it is started directly, which also keeps `cmd.exe` from the arguments.
pub fn azure_cli(program: &Path) -> Command {
    let is_batch_file = program.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cmd"));
    let python = program.ancestors().nth(2).map(|install| install.join("python.exe"));
    if let Some(python) = python.filter(|python| is_batch_file && python.is_file()) {
        let mut command = Command::new(python);
        command.args(["-X", "utf8", "-I", "-B", "-m", "azure.cli"]);
        return command;
    }
    let mut command = Command::new(program);
    command.env("PYTHONIOENCODING", "utf-8");
    command
}

#[cfg(test)]
mod tests {
    use super::azure_cli;

    #[test]
    fn the_installers_batch_file_gives_way_to_its_python() {
        let install = tempfile::tempdir().unwrap();
        let [batch_file, script, python] = ["wbin/az.CMD", "bin/az", "python.exe"].map(|own| install.path().join(own));
        assert_eq!(azure_cli(&batch_file).get_program(), batch_file);
        std::fs::write(&python, "").unwrap();
        assert_eq!(azure_cli(&script).get_program(), script);
        let direct = azure_cli(&batch_file);
        assert_eq!(direct.get_program(), python);
        assert!(direct.get_args().any(|argument| argument == "utf8"));
    }
}
