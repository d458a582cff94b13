//! The source of the Rust SDK and of the protocol, as crates that build outside this workspace.

use func_workload_sdk::Plan;

macro_rules! sources {
    ($folder:literal: $($name:literal),*) => {
        [$((concat!("vendor/", $folder, "/src/", $name, ".rs"), include_str!(concat!("../../../../", $folder, "/src/", $name, ".rs")))),*]
    };
}

const PROTOCOL: &str = r#"[package]
name = "func-protocol"
version = "1.0.0"
edition = "2024"

[dependencies]
schemars = "1"
serde = { version = "1", features = ["derive"] }
serde_json = "1"
"#;

const SDK: &str = r#"[package]
name = "func-workload-sdk"
version = "1.0.0"
edition = "2024"

[dependencies]
anyhow = "1"
func-protocol = { path = "../protocol" }
futures = { version = "0.3", default-features = false, features = ["std", "executor"] }
jsonrpsee = { version = "0.26", features = ["server-core", "jsonrpsee-types"] }
serde = { version = "1", features = ["derive"] }
serde_json = "1"

[target.'cfg(unix)'.dependencies]
libc = "0.2"
"#;

pub(crate) fn add_to(plan: Plan) -> Plan {
    let protocol = sources!("protocol": "bindings", "capabilities", "error", "framing", "host", "level", "lib", "manifest", "notifications", "options", "plan", "requests", "services", "validate", "views");
    let sdk = sources!("workload-sdk": "calls", "cancellation", "context", "lib", "process", "route", "server", "stdio", "workload");
    let manifests = [("vendor/protocol/Cargo.toml", PROTOCOL), ("vendor/workload-sdk/Cargo.toml", SDK)];
    manifests.into_iter().chain(protocol).chain(sdk).fold(plan, |plan, (path, content)| plan.create(path, content))
}
