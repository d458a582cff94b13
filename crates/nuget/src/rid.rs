//! Runtime identifiers, such as `linux-x64`.

const OS: &str = match () {
    () if cfg!(windows) => "win",
    () if cfg!(target_os = "macos") => "osx",
    () if cfg!(target_env = "musl") => "linux-musl",
    () => std::env::consts::OS,
};

const ARCHITECTURE: &str = match () {
    () if cfg!(target_arch = "x86_64") => "x64",
    () if cfg!(target_arch = "aarch64") => "arm64",
    () => std::env::consts::ARCH,
};

/// This machine's identifier.
pub fn current() -> String {
    format!("{OS}-{ARCHITECTURE}")
}

/// The identifiers whose files this machine can use, best first, in .NET's fallback order.
pub fn compatible() -> Vec<String> {
    let families: &[&str] = match OS {
        "win" => &["win"],
        "linux-musl" => &["linux-musl", "linux", "unix"],
        other => &[other, "unix"],
    };
    let specific = families.iter().flat_map(|family| [format!("{family}-{ARCHITECTURE}"), (*family).to_owned()]);
    specific.chain(["any".to_owned()]).collect()
}
