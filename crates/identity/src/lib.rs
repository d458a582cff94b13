//! Connections without secrets: tokens from Microsoft Entra, and settings that refer to Key Vault.
//!
//! `azure_identity` does not serve here. It has no chain that tries a service principal and then the developer's tools,
//! and it reads the process's environment, where an app's settings are not. What is left is one POST and two commands.

mod addresses;
mod connection;
mod credential;
mod entra;
mod http;
mod key_vault;
mod managed;
mod source;
mod token;
mod tools;

pub use connection::{Connection, Identity};
pub use credential::Credential;
pub use key_vault::{is_reference, resolve_references};
pub use token::Token;
