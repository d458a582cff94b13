//! Finding and ending other programs, where Windows makes that hard.
//!
//! A tool such as `npm` is a batch file there. Find it with `which`, since `Command` looks only for an `.exe`; the
//! standard library then quotes each argument for `cmd.exe`, and refuses one that has a line break.

mod azure_cli;
pub mod python;
#[cfg(windows)]
pub mod windows;

pub use azure_cli::azure_cli;
