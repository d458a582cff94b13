//! Dockerfiles on Microsoft's base images.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use func_workload_sdk::Plan;

use crate::left_out::{DEFAULTS, FUNCIGNORE};

const REGISTRY: &str = "mcr.microsoft.com/azure-functions";
const SERVE: &str = "ENV AzureWebJobsScriptRoot=/home/site/wwwroot \\\n    AzureFunctionsJobHost__Logging__Console__IsEnabled=true\nWORKDIR /home/site/wwwroot\n";
const INSTALLED_HERE: [&str; 6] = ["/.venv", "/venv", "/env", "/.python_packages", "node_modules", "/*.zip"];
/// A line of `.funcignore` with one of these may hide what `npm install` or the build reads.
const NODE_BUILD_INPUTS: [&str; 6] = [".ts", "tsconfig", "src", "package", "lock", ".config."];

/// A `Dockerfile` and its `.dockerignore`; nothing for a runtime without a base image.
pub fn plan(runtime: &str, project: &Path) -> Plan {
    let has = |name: &str| project.join(name).exists();
    let dockerfile = match runtime {
        "python" => {
            let install = match has("pyproject.toml") && !has("requirements.txt") {
                true => "pip install --no-cache-dir uv && uv pip install --system --no-cache -r pyproject.toml",
                false => "pip install --no-cache-dir -r requirements.txt",
            };
            format!(
                "FROM {REGISTRY}/python:4-python{}\n{SERVE}COPY . .\nRUN {install}\n",
                python_version(project).as_deref().unwrap_or("3.12")
            )
        }
        "node" => format!(
            "FROM {REGISTRY}/node:4-node22\n{SERVE}COPY . .\nRUN npm install && npm run build --if-present && npm prune --omit=dev\n"
        ),
        "powershell" => format!("FROM {REGISTRY}/powershell:4-powershell7.4\n{SERVE}COPY . .\n"),
        "custom" => format!("# Build the handler for Linux first.\nFROM {REGISTRY}/dotnet:4\n{SERVE}COPY . .\n"),
        "dotnet-isolated" => format!(
            "FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build\nWORKDIR /src\nCOPY . .\nRUN dotnet publish --output /app\n\n\
             FROM {REGISTRY}/dotnet-isolated:4-dotnet-isolated10.0\n{SERVE}COPY --from=build /app .\n"
        ),
        "java" => format!(
            "FROM maven:3-eclipse-temurin-17 AS build\nWORKDIR /src\nCOPY . .\nRUN mvn --batch-mode package -DskipTests && mv target/azure-functions/* /app\n\n\
             FROM {REGISTRY}/java:4-java17\n{SERVE}COPY --from=build /app .\n"
        ),
        _ => return Plan::default(),
    };
    Plan::default().create("Dockerfile", dockerfile).create(".dockerignore", dockerignore(runtime, project))
}

/// What `func pack` leaves out, less what the build in the image needs.
fn dockerignore(runtime: &str, project: &Path) -> String {
    // These build in a stage of their own, of which only the output is kept.
    let builds_apart = matches!(runtime, "dotnet-isolated" | "java");
    let funcignore = func_files::text::read(&project.join(FUNCIGNORE)).ok().flatten().filter(|_| !builds_apart);
    let is_build_input = |line: &str| runtime == "node" && NODE_BUILD_INPUTS.iter().any(|part| line.contains(part));
    let own = funcignore.iter().flat_map(|text| text.lines()).map(str::trim);
    let own = own.filter(|line| !line.is_empty() && !line.starts_with('#') && !is_build_input(line));
    let defaults = DEFAULTS.iter().flat_map(|(_, patterns)| patterns.iter().copied());
    let defaults = defaults.filter(|&pattern| !(builds_apart && pattern == "nuget.config"));
    let outputs: &[&str] = match runtime {
        "dotnet-isolated" => &["/bin", "/obj"],
        "java" => &["/target"],
        _ => &[],
    };
    // The last match wins, so no `!` of the user's brings back a secret.
    own.chain(defaults).chain(INSTALLED_HERE).chain(outputs.iter().copied()).map(docker_pattern).collect()
}

/// Docker anchors every pattern at the root, and cannot ask for a folder.
fn docker_pattern(gitignore_line: &str) -> String {
    let (sign, pattern) = gitignore_line.strip_prefix('!').map_or(("", gitignore_line), |rest| ("!", rest));
    let pattern = pattern.trim_end_matches('/');
    let anywhere = if pattern.contains('/') { "" } else { "**/" };
    format!("{sign}{anywhere}{}\n", pattern.trim_start_matches('/'))
}

/// The version, such as `3.11`, of the Python that the app runs on here.
fn python_version(project: &Path) -> Option<String> {
    let active = std::env::var_os("VIRTUAL_ENV").map(PathBuf::from);
    let mut environments = active.into_iter().chain([".venv", "venv", "env"].map(|name| project.join(name)));
    let stated = match environments.find_map(|folder| std::fs::read_to_string(folder.join("pyvenv.cfg")).ok()) {
        Some(config) => config.lines().find(|line| line.starts_with("version"))?.to_owned(),
        None => {
            let mut python = Command::new(if cfg!(windows) { "py" } else { "python3" });
            String::from_utf8(python.arg("--version").current_dir(project).output().ok()?.stdout).ok()?
        }
    };
    Some(format!("3.{}", stated.split('.').nth(1)?.trim().parse::<u8>().ok()?))
}
