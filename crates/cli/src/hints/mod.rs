//! The tables that name things the CLI otherwise knows nothing of, so that it can give hints and read a host's words.

pub(crate) mod bindings;
pub(crate) mod frames;
pub(crate) mod host_lines;
pub(crate) mod migration;
pub(crate) mod nearby;
pub(crate) mod pins;
pub(crate) mod stacks;
