//! The real toolchains that tests and benchmarks run: from PATH, or else from conda-forge, under `target/toolchains`.
//! Chromium, which conda-forge lacks, comes from Debian.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use crate::shell::{Run, command, target};

/// The test modules that need one toolchain: `<name>` and `<name>_*`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Suite {
    Dotnet,
    PowerShell,
    Java,
    Gradle,
    Go,
    Python313,
    Chromium,
}

impl Suite {
    /// A name comes before any shorter one that it begins with.
    pub(crate) const ALL: [Self; 7] =
        [Self::Dotnet, Self::PowerShell, Self::Gradle, Self::Java, Self::Go, Self::Python313, Self::Chromium];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dotnet => "dotnet",
            Self::PowerShell => "powershell",
            Self::Java => "java",
            Self::Gradle => "java_gradle",
            Self::Go => "golang",
            Self::Python313 => "python313",
            Self::Chromium => "chromium",
        }
    }

    /// The suite of a test such as `dotnet_pack::packs_the_newest_build`.
    pub(crate) fn of_test(test: &str) -> Option<Self> {
        let (module, _) = test.split_once("::")?;
        Self::ALL.into_iter().find(|suite| {
            module.strip_prefix(suite.name()).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
        })
    }
}

const VERSION_FLAGS: [(&str, &str); 11] = [
    ("rustc", "--version"),
    ("node", "--version"),
    ("python3", "--version"),
    ("python3.13", "--version"),
    ("dotnet", "--version"),
    ("pwsh", "-Version"),
    ("javac", "-version"),
    ("mvn", "--batch-mode --version"),
    ("gradle", "--version"),
    ("go", "version"),
    ("chromium", "--version"),
];

/// Keeps the SDK from calling anything but its package sources.
const QUIET_DOTNET: [(&str, &str); 5] = [
    ("DOTNET_CLI_TELEMETRY_OPTOUT", "1"),
    ("DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE", "1"),
    ("DOTNET_NOLOGO", "1"),
    ("NUGET_CERT_REVOCATION_MODE", "offline"),
    ("NuGetAudit", "false"),
];

const NUGET_PROBE: &str = r#"<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup><TargetFramework>net10.0</TargetFramework></PropertyGroup>
  <ItemGroup>
    <PackageReference Include="Microsoft.Azure.Functions.Worker.Extensions.Abstractions" Version="1.3.0" />
  </ItemGroup>
</Project>"#;

#[derive(Default)]
pub(crate) struct Toolchains {
    path: Vec<PathBuf>,
    variables: Vec<(&'static str, OsString)>,
    /// Each suite that cannot run, and why.
    pub(crate) missing: Vec<(Suite, String)>,
}

impl Toolchains {
    pub(crate) fn find(suites: &[Suite]) -> Self {
        let path = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
        let mut toolchains = Self { path, ..Self::default() };
        for &suite in suites {
            let found = match suite {
                Suite::Dotnet => toolchains.dotnet().and_then(|()| toolchains.nuget()),
                Suite::PowerShell => toolchains.program("pwsh", "-Version", "powershell"),
                Suite::Java => toolchains.jdk().and_then(|()| toolchains.program("mvn", "--version", "maven")),
                Suite::Gradle => toolchains.jdk().and_then(|()| toolchains.program("gradle", "--version", "gradle")),
                Suite::Go => toolchains.program("go", "version", "go-nocgo"),
                Suite::Python313 => toolchains.program("python3.13", "--version", "python=3.13"),
                Suite::Chromium => toolchains.chromium(),
            };
            if let Err(error) = found {
                toolchains.missing.push((suite, format!("{error:#}")));
            }
        }
        toolchains
    }

    /// Gives a command the PATH and the variables with which it finds the toolchains.
    pub(crate) fn apply<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        if let Ok(path) = env::join_paths(&self.path) {
            command.env("PATH", path);
        }
        command.envs(self.variables.iter().cloned())
    }

    /// A line for each outside tool that was found.
    pub(crate) fn versions(&self) -> String {
        let line = |(program, flag): (&str, &str)| {
            let said = self.read(program, flag).ok()?;
            Some(format!(
                "  {program}: {}\n",
                said.lines().find(|line| line.contains(|one: char| one.is_ascii_digit()))?
            ))
        };
        VERSION_FLAGS.into_iter().filter_map(line).collect()
    }

    fn read(&self, program: &str, arguments: &str) -> Result<String> {
        self.apply(&mut command(program, arguments)).read()
    }

    /// What is installed goes last on PATH, since a package's folder also holds the programs of its dependencies.
    fn program(&mut self, program: &str, probe: &str, package: &str) -> Result<()> {
        if self.read(program, probe).is_err() {
            self.path.push(install(program, package)?.join("bin"));
            self.read(program, probe)?;
        }
        Ok(())
    }

    fn chromium(&self) -> Result<()> {
        if self.read("chromium", "--version").is_ok() {
            return Ok(());
        }
        let is_root = self.read("id", "-u").is_ok_and(|id| id.trim() == "0");
        ensure!(
            is_root && self.read("apt-get", "--version").is_ok(),
            "PATH has no chromium, and installing it takes root and apt-get"
        );
        eprintln!("Installing chromium with apt-get");
        command("apt-get", "update").read()?;
        let mut install = command("apt-get", "install --yes --no-install-recommends chromium");
        install.env("DEBIAN_FRONTEND", "noninteractive").read()?;
        self.read("chromium", "--version").map(drop)
    }

    fn jdk(&mut self) -> Result<()> {
        if self.read("javac", "-version").is_err() {
            let home = install("jdk", "openjdk=21")?.join("lib/jvm");
            self.path.insert(0, home.join("bin"));
            self.variables.push(("JAVA_HOME", home.into()));
        }
        Ok(())
    }

    fn dotnet(&mut self) -> Result<()> {
        self.variables.extend(QUIET_DOTNET.map(|(name, value)| (name, value.into())));
        if self.check_dotnet().is_ok() {
            return Ok(());
        }
        let root = install("dotnet", "dotnet=10")?.join("lib/dotnet");
        // conda-forge keeps one version in a folder, and `dotnet` looks for runtimes only in its own.
        let older = install("dotnet-8", "dotnet-runtime=8 dotnet-aspnetcore=8")?.join("lib/dotnet");
        command("cp", "-Rsf").arg(older.join("shared")).arg(&root).read()?;
        self.path.insert(0, root.clone());
        self.variables.push(("DOTNET_ROOT", root.into()));
        self.check_dotnet()
    }

    fn check_dotnet(&self) -> Result<()> {
        ensure!(self.read("dotnet", "--version")?.starts_with("10."), "the .NET SDK is not version 10");
        let runtimes = self.read("dotnet", "--list-runtimes")?;
        for runtime in ["Microsoft.AspNetCore.App 8.", "Microsoft.AspNetCore.App 10."] {
            ensure!(runtimes.contains(runtime), "the runtime {runtime}0 is missing");
        }
        Ok(())
    }

    /// A restore into an empty folder follows `RestoreSources` and `nuget.config`, as those of the tests will.
    fn nuget(&self) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        fs::write(scratch.path().join("probe.csproj"), NUGET_PROBE)?;
        let mut restore = command("dotnet", "restore --disable-build-servers --no-http-cache --packages packages");
        let restored = self.apply(&mut restore).current_dir(scratch.path()).read();
        ensure!(restored.is_ok(), "NuGet cannot be reached; set RestoreSources to a feed that can");
        Ok(())
    }
}

/// The folder that holds conda-forge's `packages`.
pub(crate) fn install(name: &str, packages: &str) -> Result<PathBuf> {
    let folder = target().join("toolchains").join(name);
    let stamp = folder.join(".installed-from");
    if !fs::read_to_string(&stamp).is_ok_and(|installed| installed == packages) {
        command("micromamba", "--version")
            .read()
            .ok()
            .with_context(|| format!("PATH has no suitable {name}, and no micromamba to install it with"))?;
        eprintln!("Installing {packages} from conda-forge");
        create(&folder, packages)?;
        fs::write(stamp, packages)?;
    }
    Ok(folder)
}

fn create(folder: &Path, packages: &str) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    let arguments = format!("create --yes --quiet --override-channels --channel conda-forge {packages} --prefix");
    command("micromamba", &arguments).arg(folder).read().map(drop)
}

#[cfg(test)]
mod tests {
    use super::Suite;

    #[test]
    fn a_test_belongs_to_a_suite_by_its_module_alone() {
        for (test, suite) in [
            ("dotnet::builds", Some("dotnet")),
            ("dotnet_pack::nested::packs", Some("dotnet")),
            ("java_gradle::builds", Some("java_gradle")),
            ("java_maven::builds", Some("java")),
            ("javascript::builds", None),
            ("scaffolding::dotnet::builds", None),
            ("dotnet_is_named", None),
        ] {
            assert_eq!(Suite::of_test(test).map(Suite::name), suite, "{test}");
        }
    }
}
