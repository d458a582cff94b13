//! Write a workload for `func` in Rust.
//!
//! Declare each capability with the function that serves it, then call [`Workload::serve`]:
//!
//! ```no_run
//! use func_workload_sdk::*;
//!
//! fn main() -> std::process::ExitCode {
//!     let stacks = vec![Stack { id: "ruby".into(), ..Stack::default() }];
//!     Workload::new("ruby")
//!         .detector(Detector { markers: strings(["Gemfile"]), ..Detector::default() }, detect)
//!         .initializer(Initializer { stacks, ..Initializer::default() }, init)
//!         .command(CommandSpec::new("gems", "List the app's gems"), gems)
//!         .serve()
//! }
//!
//! fn detect(_: &Context, request: Detect) -> Result<Detection> {
//!     let found = request.directory.join("app.rb").exists();
//!     Ok(if found { Detection::yes("found app.rb") } else { Detection::no() })
//! }
//!
//! fn init(_: &Context, request: Init) -> Result<Plan> {
//!     Ok(Plan::default().create("app.rb", format!("# {}\n", request.name)).create("Gemfile", ""))
//! }
//!
//! fn gems(context: &Context, _: RunCommand) -> Result<Exit> {
//!     context.run(std::process::Command::new("bundle").arg("list"))?;
//!     Ok(Exit::SUCCESS)
//! }
//! ```
//!
//! Each request runs on its own thread, so a handler may block. Whatever it or its children print goes to
//! the workload's log, never into the protocol. Return a [`UserError`] for what the user can fix; I/O errors
//! count as such, and any other error or a panic is reported as a bug in the workload.

mod calls;
mod cancellation;
mod context;
mod process;
mod route;
mod server;
mod stdio;
mod workload;

pub use anyhow::{Error, Result, bail};
pub use cancellation::{Cancellation, Cancelled};
pub use context::Context;
pub use func_protocol::*;
pub use process::decode_output;
pub use route::{Handler, Reply};
pub use workload::Workload;
