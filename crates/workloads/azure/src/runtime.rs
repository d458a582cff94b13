//! A language runtime and its version.

use std::fmt;

#[derive(Clone)]
pub(crate) struct Runtime {
    /// As `FUNCTIONS_WORKER_RUNTIME` has it; empty if it cannot be told.
    pub(crate) name: String,
    pub(crate) version: Option<String>,
}

impl Runtime {
    /// Takes a version in any of Azure's spellings, such as `~22`, `v8.0` and `1.8`.
    pub(crate) fn new(name: &str, version: Option<&str>) -> Self {
        let name = name.trim().to_lowercase();
        let digits = version.unwrap_or_default().trim_start_matches(|first: char| !first.is_ascii_digit());
        let mut numbers = digits.split(|character: char| !character.is_ascii_digit());
        let version = match (name.as_str(), numbers.next().unwrap_or_default(), numbers.next()) {
            (_, "", _) => None,
            ("java", "1", Some(minor)) => Some(minor.to_owned()),
            ("java" | "node", major, _) => Some(major.to_owned()),
            (_, major, minor) => Some(format!("{major}.{}", minor.unwrap_or("0"))),
        };
        Self { name, version }
    }

    /// Whether code that was built for this runtime runs on `other`, as far as can be told.
    pub(crate) fn runs_on(&self, other: &Self) -> bool {
        // A host starts a custom handler whatever its runtime is.
        if ["", "custom"].contains(&self.name.as_str()) || other.name.is_empty() {
            return true;
        }
        let fits = |(own, theirs): (&String, &String)| match self.name.as_str() {
            "java" => own.parse::<u32>().ok() <= theirs.parse().ok(),
            _ => own == theirs,
        };
        self.name == other.name && self.version.as_ref().zip(other.version.as_ref()).is_none_or(fits)
    }

    /// For an app that is moved to this runtime by a project that needs no certain version.
    pub(crate) fn version_or_usual(&self) -> &str {
        self.version.as_deref().unwrap_or(match self.name.as_str() {
            "python" => "3.12",
            "node" => "22",
            "java" => "17",
            "powershell" => "7.4",
            "dotnet" | "dotnet-isolated" => "8.0",
            _ => "1.0",
        })
    }
}

impl fmt::Display for Runtime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.name == "dotnet" { "in-process dotnet" } else { &self.name })?;
        self.version.iter().try_for_each(|version| write!(formatter, " {version}"))
    }
}
