//! Sandboxes for Java apps, with the real JDK and build tools.

use super::{App, Sandbox, Storage, free_port};

/// A function at `/api/<name>` that answers with a Java expression.
pub(crate) fn java_function(name: &str, answer: &str) -> String {
    format!(
        "import com.microsoft.azure.functions.*;\nimport com.microsoft.azure.functions.annotation.*;\n\
         public class {name} {{\n@FunctionName(\"{name}\")\n\
         public String run(@HttpTrigger(name = \"r\") HttpRequestMessage<String> request) throws Exception {{\n\
         return {answer};\n}}\n}}\n"
    )
}

impl Storage {
    pub(crate) fn for_java() -> Self {
        let mut storage =
            Self { sandbox: Sandbox::with("host java"), ports: [(); 3].map(|()| free_port()), azurite: None };
        storage.start_azurite();
        storage
    }
}

impl Sandbox {
    /// Puts a script before the real program on PATH, so that [`Self::runs_of`] can count its runs.
    pub(crate) fn spy_on(&self, program: &str) -> &Self {
        let real = self.command("which").arg(program).ok().stdout;
        self.write("../calls", "").stand_in(program, &format!("exec '{}' \"$@\"", real.trim()))
    }

    pub(crate) fn runs_of(&self, program: &str) -> usize {
        self.read("../calls").lines().filter(|line| line.starts_with(program)).count()
    }
}

impl App {
    #[track_caller]
    pub(crate) fn wait_for_answer(&self, path: &str, expected: &str) {
        super::eventually(&format!("{path} to answer {expected}"), || self.get(path).text() == expected);
    }
}
