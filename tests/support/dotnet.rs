//! The real .NET SDK, behind a program that records how it is called.

use super::{Run, Sandbox, Storage, checkout, free_port};

impl Sandbox {
    pub(crate) fn with_dotnet() -> Self {
        let sandbox = Self::with("host dotnet");
        let real = sandbox.command("sh -c 'command -v dotnet'").outcome().stdout;
        assert!(!real.is_empty(), "`dotnet` is not on PATH; `cargo xtask ci` installs it");
        sandbox.stand_in("dotnet", &format!("exec '{}' \"$@\"", real.trim())).write("../calls", "");
        sandbox
    }

    /// The calls that started MSBuild since this was last asked.
    pub(crate) fn msbuild_calls(&self) -> Vec<String> {
        let calls = self.read("../calls");
        self.write("../calls", "");
        let is_msbuild =
            |call: &&str| ["build", "msbuild", "publish", "restore"].contains(&call.split(' ').nth(1).unwrap());
        calls.lines().filter(is_msbuild).map(str::to_owned).collect()
    }

    /// `dotnet`, as a user or an editor runs it.
    pub(crate) fn dotnet(&self, arguments: &str) -> Run {
        self.command(&format!("dotnet {arguments}")).with_small_extensions()
    }
}

impl Run {
    /// Replaces the 240 packages of the project that is built for Microsoft's host with one file.
    pub(crate) fn with_small_extensions(self) -> Self {
        self.env("CustomAfterDirectoryBuildTargets", checkout("tests/fixtures/small_extensions.targets"))
    }
}

impl Storage {
    pub(crate) fn with_dotnet() -> Self {
        let mut storage = Self { sandbox: Sandbox::with_dotnet(), ports: [(); 3].map(|()| free_port()), azurite: None };
        storage.start_azurite();
        storage
    }
}
