use std::collections::BTreeMap;

/// The argument that makes an SDK-built executable print its [`SelfDescription`] instead of serving.
pub const DESCRIBE_ARGUMENT: &str = "--describe-package";
/// With its alias, the name of a bundled workload's executable.
pub const BUNDLED_PREFIX: &str = "func-workload-";

crate::wire! {
    /// `workload.json`, at the root of a workload's package.
    #[derive(Default)]
    pub struct Manifest {
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub kind: PackageKind,
        /// What to start. Required for kind `workload`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub entry_point: Option<EntryPoint>,
        /// The oldest `func` that can run this workload.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub min_cli_version: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub display_name: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
        /// Kind `set`: the version of each member, by package id.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub workloads: BTreeMap<String, String>,
        /// Kind `rid-pointer`: the package to install, by runtime identifier.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub packages: BTreeMap<String, String>,
        /// The only machine type that this package is for.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub runtime_identifier: Option<String>,
        /// A program and its arguments that fill `tools/`. `func workload check`, `link` and `pack` run it in
        /// the author's folder, with `{rid}` replaced. It is never run on install.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub build: Vec<String>,
    }

    #[derive(Copy, Eq, Default)]
    pub enum PackageKind {
        /// A program that `func` starts.
        #[default]
        Workload,
        /// Files for a host to use, never started.
        Content,
        /// A list of workload versions that belong together.
        Set,
        /// Names one package for each machine type.
        #[serde(rename = "rid-pointer")]
        RidPointer,
    }

    #[derive(Default)]
    pub struct EntryPoint {
        /// Relative to the payload; not rooted, and without `..`.
        pub path: String,
        /// A program on PATH that runs `path`. Without one, `path` is executed.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub interpreter: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub args: Vec<String>,
    }

    /// How an executable beside `func` would be packaged, which is what makes it a bundled workload.
    pub struct SelfDescription {
        pub id: String,
        pub version: String,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub aliases: Vec<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub title: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub description: Option<String>,
    }
}

impl PackageKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Workload => "workload",
            Self::Content => "content",
            Self::Set => "set",
            Self::RidPointer => "rid-pointer",
        }
    }
}
