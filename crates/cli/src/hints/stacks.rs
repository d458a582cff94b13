//! The first-party stacks, their v4 spellings, and the errors for a project that no installed workload owns.

use std::path::Path;

use func_protocol::UserError;
use func_store::Catalog;

use super::nearby;

pub(crate) struct KnownStack {
    /// Also its workload's alias.
    pub(crate) id: &'static str,
    /// File names, or endings after `*`.
    markers: &'static [&'static str],
    /// Microsoft's host was once the only one for it, and still takes an app that the native host cannot run whole.
    pub(crate) falls_back: bool,
    /// The programs that it needs, each with the names that it may have.
    pub(crate) toolchain: &'static [&'static [&'static str]],
}

pub(crate) const NATIVE_HOST: &str = "host";
pub(crate) const MICROSOFT_HOST: &str = "host-microsoft";

pub(crate) const STACKS: [KnownStack; 6] = [
    KnownStack {
        id: "python",
        markers: &["function_app.py", "requirements.txt", "pyproject.toml"],
        falls_back: false,
        toolchain: &[&["python3", "python", "py"]],
    },
    KnownStack { id: "node", markers: &["package.json"], falls_back: false, toolchain: &[&["node"], &["npm"]] },
    KnownStack { id: "dotnet", markers: &["*.csproj", "*.fsproj"], falls_back: true, toolchain: &[&["dotnet"]] },
    KnownStack {
        id: "java",
        markers: &["pom.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"],
        falls_back: true,
        toolchain: &[&["java"], &["mvn", "gradle"]],
    },
    KnownStack {
        id: "powershell",
        markers: &["profile.ps1", "requirements.psd1"],
        falls_back: true,
        toolchain: &[&["pwsh"]],
    },
    KnownStack { id: "custom", markers: &["go.mod", "Cargo.toml"], falls_back: false, toolchain: &[] },
];

/// What v4 accepts for a runtime or language: the spellings, the stack, and the language that they imply.
const SPELLINGS: [(&[&str], &str, Option<&str>); 9] = [
    (&["py"], "python", None),
    (&["nodejs"], "node", None),
    (&["js", "javascript"], "node", Some("javascript")),
    (&["ts", "typescript"], "node", Some("typescript")),
    (&["dotnet-isolated", "dotnetisolated"], "dotnet", None),
    (&["c#", "csharp", "c#-isolated", "csharp-isolated"], "dotnet", Some("c#")),
    (&["f#", "fsharp", "f#-isolated", "fsharp-isolated"], "dotnet", Some("f#")),
    (&["pwsh"], "powershell", None),
    (&["go", "golang"], "custom", Some("go")),
];

/// The first-party stack that a name stands for, and the language that it implies.
pub(crate) fn lookup(name: &str) -> Option<(&'static KnownStack, Option<&'static str>)> {
    let name = name.to_lowercase();
    let spelling = SPELLINGS.iter().find(|(spellings, ..)| spellings.contains(&name.as_str()));
    let (id, language) = spelling.map_or((name.as_str(), None), |&(_, id, language)| (id, language));
    Some((STACKS.iter().find(|stack| stack.id == id)?, language))
}

/// The one stack that the files in a folder suggest.
pub(crate) fn guess(directory: &Path) -> Option<&'static KnownStack> {
    let entries = std::fs::read_dir(directory).ok()?.flatten();
    let names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    let is_present = |marker: &&str| {
        names.iter().any(|name| marker.strip_prefix('*').map_or(name == marker, |end| name.ends_with(end)))
    };
    let mut suggested = STACKS.iter().filter(|stack| stack.markers.iter().any(is_present));
    suggested.next().filter(|_| suggested.next().is_none())
}

/// No installed workload claims the stack or runtime `name`.
pub(crate) fn not_installed(catalog: &Catalog, name: &str) -> UserError {
    let known = lookup(name).map(|(stack, _)| stack.id);
    if let Some(error) = catalog.unrestored(known.unwrap_or(name)) {
        return error;
    }
    let installed = catalog.all().flat_map(|installed| installed.entry.capabilities().stacks());
    let ids = installed.map(|stack| stack.id.as_str()).chain(STACKS.iter().map(|stack| stack.id));
    UserError::new(format!("no workload is installed for `{name}`")).hint(
        match (known, func_files::closest(name, ids).first()) {
            (Some(alias), _) => format!("Run `func workload install {alias}`"),
            (None, Some(close)) => format!("Did you mean `{close}`?"),
            (None, None) => format!("Look for one with `func workload search {name}`{}", other_stacks(catalog)),
        },
    )
}

/// Nothing says what the project in `directory` is.
pub(crate) fn unknown_project(catalog: &Catalog, directory: &Path) -> UserError {
    if let Some(advice) = nearby::advice(directory) {
        return UserError::new(format!("`{}` is not a Functions project", directory.display())).hint(advice);
    }
    if let Some(stack) = guess(directory).filter(|stack| !is_installed(catalog, stack)) {
        return not_installed(catalog, stack.id);
    }
    let error = UserError::new(format!("no installed workload recognises `{}` as its project", directory.display()));
    catalog.missing_set().unwrap_or(error.hint(format!(
        "Run `func init` to create a project, or name its stack with `--stack`{}",
        other_stacks(catalog)
    )))
}

fn is_installed(catalog: &Catalog, stack: &KnownStack) -> bool {
    matches!(catalog.resolve(stack.id), Ok(Some(_)))
}

/// A further line for a hint, about the first-party stacks that are not installed.
pub(crate) fn other_stacks(catalog: &Catalog) -> String {
    let missing: Vec<&str> =
        STACKS.iter().filter(|stack| !is_installed(catalog, stack)).map(|stack| stack.id).collect();
    let Some(first) = missing.first() else { return String::new() };
    format!("\nNot installed: {}. Add one as in `func workload install {first}`", missing.join(", "))
}

pub(crate) fn install_commands() -> String {
    STACKS.map(|stack| format!("  func workload install {}", stack.id)).join("\n")
}
