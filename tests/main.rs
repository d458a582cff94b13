//! End-to-end tests: the real binaries, SDK packages and Azurite, in a scratch home and on loopback.
//!
//! `cargo xtask ci` installs what they need. They read `/proc` and preload a library, so they run on Linux.
#![allow(clippy::unwrap_used, clippy::print_stderr, reason = "helpers fail a test by panicking, and say why")]

mod authoring;
mod azure;
mod binding_authors;
mod broker;
mod cloned_projects;
mod cloud_commands;
mod command_line;
mod contributed;
mod crash_safety;
mod custom_handlers;
mod dotnet_apps;
mod dotnet_pack;
mod dotnet_projects;
mod dotnet_reload;
mod durable_commands;
mod feeds;
mod golang;
mod host_hangs;
mod host_http;
mod host_lifecycle;
mod host_parity;
mod java_gradle;
mod java_maven;
mod java_worker;
mod microsoft;
mod node;
mod node_worker;
mod pack;
mod pack_node;
mod pack_python;
mod pins;
mod powershell;
mod powershell_modules;
mod powershell_worker;
mod project_files;
mod project_sources;
mod python;
mod python_worker;
mod read_only_home;
mod relay;
mod relay_faults;
mod released;
mod scaffolding;
mod sdk_types;
mod storage_faults;
mod store;
mod stored_formats;
mod support;
mod third_party_stacks;
mod tool_lines;
mod triggers;
mod worker_wire;
