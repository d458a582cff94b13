mod app;
mod azure;
mod deployed;
mod dotnet;
mod durable;
mod feed;
mod http;
mod java;
mod keys;
mod local_broker;
mod messaging;
mod package;
mod powershell;
mod puppet;
mod run;
mod sandbox;
mod storage;
mod terminal;
mod wire;

use std::{
    path::{Path, PathBuf},
    sync::LazyLock,
    time::{Duration, Instant},
};

pub(crate) use app::App;
pub(crate) use azure::Azure;
pub(crate) use durable::Hub;
pub(crate) use feed::{Feed, Habits};
pub(crate) use http::{Message, Server, free_port, send};
pub(crate) use java::java_function;
pub(crate) use keys::{master_key, system_key};
pub(crate) use local_broker::LocalBroker;
pub(crate) use messaging::Bus;
pub(crate) use package::Package;
pub(crate) use run::{Background, Outcome, Run};
pub(crate) use sandbox::Sandbox;
pub(crate) use serde_json::{Value, json};
pub(crate) use storage::Storage;
pub(crate) use terminal::{Terminal, assert_snapshot};
pub(crate) use wire::Wire;

/// Only a hang takes this long; no test measures speed. `FUNC_TEST_PATIENCE` gives other seconds.
static PATIENCE: LazyLock<Duration> = LazyLock::new(|| {
    Duration::from_secs(std::env::var("FUNC_TEST_PATIENCE").map_or(240, |seconds| seconds.parse().unwrap()))
});

pub(crate) fn checkout(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap().join(path);
    assert!(path.exists(), "{} is missing; `cargo xtask ci` installs what the tests need", path.display());
    path
}

#[track_caller]
pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < *PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub(crate) fn assert_has(text: &str, expected: &[&str]) {
    for part in expected {
        assert!(text.contains(part), "expected {part:?} in:\n{text}");
    }
}

/// One field of each element of a JSON array, as text.
pub(crate) fn column(rows: &Value, key: &str) -> Vec<String> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[key].as_str().map_or_else(|| row[key].to_string(), str::to_owned))
        .collect()
}

pub(crate) fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}
