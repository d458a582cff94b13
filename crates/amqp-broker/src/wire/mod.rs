//! AMQP 1.0's encoding.
//!
//! It is written here because a broker needs what the client crates lack: bounds on depth and count, values that pass
//! through unchanged, and performatives at full length, which Microsoft's Python clients index blindly.

mod decode;
mod encode;
pub(crate) mod frame;
mod message;
mod value;

pub(crate) use message::Message;
pub(crate) use value::{Map, Value, code};
