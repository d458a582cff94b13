//! The two tables that name things the CLI otherwise knows nothing of, so that it can say what to install.

pub(crate) mod bindings;
pub(crate) mod migration;
pub(crate) mod stacks;
