//! NuGet: versions, ids, packages, feeds and `nuget.config`. This crate knows nothing of the home.

pub mod config;
pub mod feed;
mod id;
mod mapping;
mod nuspec;
mod package;
pub mod rid;
mod version;
mod writer;

pub use id::PackageId;
pub use mapping::Allowance;
pub use nuspec::{Nuspec, WORKLOAD_PACKAGE_TYPE};
pub use package::{ExtractedFile, Package, sha256_of, sha512_of};
pub use version::Version;
pub use writer::PackageWriter;

/// What a package or a feed may make us download, unpack or hold. All are far above any real package.
pub mod limits {
    pub const DOWNLOAD_BYTES: u64 = 2 << 30;
    pub const UNPACKED_BYTES: u64 = 4 << 30;
    pub const ENTRIES: usize = 200_000;
    /// One JSON reply of a feed, after decompression.
    pub const REPLY_BYTES: usize = 32 << 20;
    /// A nuspec or `workload.json`.
    pub const MANIFEST_BYTES: u64 = 1 << 20;
}
