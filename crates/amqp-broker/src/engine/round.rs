use bytes::Bytes;

use super::{connection::Phase, link::Link, state::Engine};
use crate::{
    fault::{Condition, Refusal, Result},
    limits,
    wire::frame::HEARTBEAT,
};

/// What happened on a connection.
pub(crate) enum Input {
    Opened,
    Read(Bytes),
    Wrote(usize),
    Ended,
}

pub(crate) struct Output {
    pub(crate) connection: u64,
    pub(crate) bytes: Vec<u8>,
    pub(crate) is_last: bool,
}

impl Engine {
    pub(crate) fn round(&mut self, now: i64, inputs: Vec<(u64, Input)>) -> Vec<Output> {
        self.store.now = now;
        if self.has_stale_locks {
            self.has_stale_locks = self.store.let_go_of_all().is_err();
        }
        for (id, _) in inputs.iter().filter(|(_, input)| matches!(input, Input::Opened)) {
            self.connection(*id);
        }
        if let Err(error) = self.work(inputs) {
            self.store.roll_back();
            self.store.next_upkeep.set(now + 1000);
            self.has_stale_locks = true;
            // What the round said is no longer true, and links cannot take back their words, so all start afresh.
            return self
                .close_all(&Condition::Internal.because(format!("The local broker cannot use its file: {error}.")));
        }
        self.outputs()
    }

    /// When a round is needed even if nothing arrives.
    pub(crate) fn next_round(&self) -> i64 {
        let heartbeats = self.connections.values().filter_map(|connection| Some(connection.heartbeat?.1));
        heartbeats.chain(self.links.0.values().filter_map(Link::deadline)).fold(self.store.next_upkeep.get(), i64::min)
    }

    pub(crate) fn close_all(&mut self, refusal: &Refusal) -> Vec<Output> {
        self.links.0.clear();
        for connection in self.connections.values_mut() {
            connection.output.clear();
            connection.phase = if connection.is_greeted { Phase::Open } else { Phase::Closed };
            connection.close(Some(refusal));
        }
        self.outputs()
    }

    fn work(&mut self, inputs: Vec<(u64, Input)>) -> Result<()> {
        self.store.begin()?;
        self.store.keep_up()?;
        self.end_overdue_links()?;
        for (id, input) in inputs {
            let Some(connection) = self.connections.get_mut(&id) else { continue };
            match input {
                Input::Opened => {}
                Input::Wrote(count) => connection.unwritten = connection.unwritten.saturating_sub(count),
                Input::Ended => self.close(id, None)?,
                Input::Read(_) if connection.unread_bytes() > 2 * limits::BUFFERED_BYTES => {
                    self.close(
                        id,
                        Some(&Condition::ResourceLimit.because("The client does not read what it is sent.")),
                    )?;
                }
                Input::Read(bytes) => self.read(id, &bytes)?,
            }
        }
        self.deliver()?;
        self.store.commit()
    }

    fn outputs(&mut self) -> Vec<Output> {
        let (mut outputs, now) = (Vec::new(), self.store.now);
        self.connections.retain(|&id, connection| {
            let is_last = connection.phase == Phase::Closed;
            connection.is_greeted = connection.phase == Phase::Open;
            if let Some((interval, due)) = &mut connection.heartbeat {
                if connection.output.is_empty() && *due <= now {
                    connection.output.extend_from_slice(HEARTBEAT);
                }
                if !connection.output.is_empty() {
                    *due = now + *interval;
                }
            }
            if is_last || !connection.output.is_empty() {
                connection.unwritten += connection.output.len();
                outputs.push(Output { connection: id, bytes: std::mem::take(&mut connection.output), is_last });
            }
            !is_last
        });
        outputs
    }
}
