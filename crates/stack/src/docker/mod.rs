//! Dockerfiles on Microsoft's base images.

mod ignore_file;
mod version;

use std::path::Path;

use func_workload_sdk::Plan;
pub use ignore_file::refuse_exposed_settings;

const REGISTRY: &str = "mcr.microsoft.com/azure-functions";
const SERVE: &str = "ENV AzureWebJobsScriptRoot=/home/site/wwwroot \\\n    AzureFunctionsJobHost__Logging__Console__IsEnabled=true\nWORKDIR /home/site/wwwroot\n";

/// A `Dockerfile` and its `.dockerignore`; nothing for a runtime without a base image.
pub fn plan(runtime: &str, project: &Path) -> Plan {
    plan_new(runtime, project, None)
}

/// The same for a project that may not be written yet. `planned` is its version, if its files state none.
pub(crate) fn plan_new(runtime: &str, project: &Path, planned: Option<&str>) -> Plan {
    let version = |stated: Option<String>, usual: &str| stated.unwrap_or_else(|| planned.unwrap_or(usual).to_owned());
    let dockerfile = match runtime {
        "python" => {
            let (version, install) = (version(version::python(project), "3.12"), python_install(project));
            format!("FROM {REGISTRY}/python:4-python{version}\n{SERVE}COPY . .\nRUN {install}\n")
        }
        "node" => {
            let (version, install) = (version(version::node(project), "22"), node_install(project));
            format!("FROM {REGISTRY}/node:4-node{version}\n{SERVE}COPY . .\nRUN {install}\n")
        }
        "powershell" => {
            let version = version(version::in_settings(project), "7.4");
            format!("FROM {REGISTRY}/powershell:4-powershell{version}\n{SERVE}COPY . .\n")
        }
        "custom" => format!("# Build the handler for Linux first.\nFROM {REGISTRY}/dotnet:4\n{SERVE}COPY . .\n"),
        "dotnet-isolated" => {
            let version = version(version::dotnet(project), "10.0");
            format!(
                "FROM mcr.microsoft.com/dotnet/sdk:{version} AS build\nWORKDIR /src\nCOPY . .\n\
                 RUN dotnet publish --framework net{version} --output /app\n\n\
                 FROM {REGISTRY}/dotnet-isolated:4-dotnet-isolated{version}\n{SERVE}COPY --from=build /app .\n"
            )
        }
        "java" => {
            let version = version(version::java(project), "17");
            let (image, build, output) = java_build(project);
            format!(
                "FROM {image}{version} AS build\nWORKDIR /src\nCOPY . .\n\
                 RUN {build} && mv {output}/azure-functions/* /app\n\n\
                 FROM {REGISTRY}/java:4-java{version}\n{SERVE}COPY --from=build /app .\n"
            )
        }
        _ => return Plan::default(),
    };
    Plan::default().create("Dockerfile", dockerfile).create(".dockerignore", ignore_file::content(runtime, project))
}

/// The image without its JDK's version, the command that stages the app, and the build's output folder.
fn java_build(project: &Path) -> (&'static str, &'static str, &'static str) {
    let has = |name: &str| project.join(name).exists();
    match !has("pom.xml") && (has("build.gradle") || has("build.gradle.kts")) {
        true if has("gradlew") => ("eclipse-temurin:", "sh gradlew --no-daemon jar azureFunctionsPackage", "build"),
        true => ("gradle:jdk", "gradle --no-daemon jar azureFunctionsPackage", "build"),
        false => ("maven:3-eclipse-temurin-", "mvn --batch-mode package -DskipTests", "target"),
    }
}

fn python_install(project: &Path) -> String {
    const PIP: &str = "pip install --no-cache-dir";
    const UV: &str = "uv pip install --system --no-cache";
    let (has, pyproject) = (|name| project.join(name).exists(), version::text_of(&project.join("pyproject.toml")));
    let dependencies = match () {
        () if has("uv.lock") => {
            format!("{PIP} uv && uv export --frozen --no-dev --no-emit-project --no-editable | {UV} -r -")
        }
        () if has("requirements.txt") || !has("pyproject.toml") => format!("{PIP} -r requirements.txt"),
        () if has("poetry.lock") || pyproject.contains("[tool.poetry") => {
            format!("{PIP} poetry && POETRY_VIRTUALENVS_CREATE=false poetry install --only main --no-root")
        }
        () => format!("{PIP} uv && {UV} -r pyproject.toml"),
    };
    let is_package = has("src") && pyproject.contains("[build-system]") && !pyproject.contains("package-mode = false");
    if is_package { format!("{dependencies} && {PIP} --no-deps .") } else { dependencies }
}

fn node_install(project: &Path) -> &'static str {
    match project.join("pnpm-lock.yaml").exists() {
        true => "npm install --global pnpm@10 && pnpm install && pnpm run --if-present build && pnpm prune --prod",
        false => "npm install && npm run build --if-present && npm prune --omit=dev",
    }
}
