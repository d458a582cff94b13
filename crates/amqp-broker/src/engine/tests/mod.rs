//! The engine under a clock that the tests turn. `tests/amqp_broker.rs` has the real clients.

mod bench;
mod fuzz;
mod rules;
mod stored;
