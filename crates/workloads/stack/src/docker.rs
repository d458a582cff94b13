//! Dockerfiles on Microsoft's base images.

use std::path::Path;

use func_workload_sdk::Plan;

const REGISTRY: &str = "mcr.microsoft.com/azure-functions";
const SERVE: &str = "ENV AzureWebJobsScriptRoot=/home/site/wwwroot \\\n    AzureFunctionsJobHost__Logging__Console__IsEnabled=true\nWORKDIR /home/site/wwwroot\n";
const IGNORED: &str = "**/local.settings.json\n**/.env\n**/.env.*\n.git\n.func\n.venv\n.python_packages\n**/node_modules\n**/__pycache__\nbin\nobj\ntarget\n*.zip\n";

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
    let ignored = if runtime == "custom" { IGNORED.replace("bin\nobj\n", "") } else { IGNORED.to_owned() };
    Plan::default().create("Dockerfile", dockerfile).create(".dockerignore", ignored)
}

/// The version of the project's own environment, such as `3.11`.
fn python_version(project: &Path) -> Option<String> {
    let config = std::fs::read_to_string(project.join(".venv/pyvenv.cfg")).ok()?;
    let (_, version) = config.lines().find(|line| line.starts_with("version"))?.split_once('=')?;
    Some(format!("3.{}", version.split('.').nth(1)?.trim().parse::<u8>().ok()?))
}
