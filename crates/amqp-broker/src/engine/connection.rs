//! The sending half of a connection, and of its sessions.

use std::collections::{BTreeMap, VecDeque};

use bytes::{Bytes, BytesMut};

use crate::{
    fault::Refusal,
    limits,
    store::Token,
    wire::{Value, code, frame},
};

/// The broker takes transfers as fast as they come, and renews this window with every flow.
pub(super) const WINDOW: u32 = 1 << 30;
/// More than a transfer frame needs beside its payload.
const TRANSFER_OVERHEAD: usize = 80;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Phase {
    #[default]
    Header,
    Sasl,
    Opening,
    Open,
    Closed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Service {
    ServiceBus,
    EventHubs,
}

#[derive(Default)]
pub(super) struct Connection {
    pub(super) phase: Phase,
    /// Whether the client has been sent the broker's open frame.
    pub(super) is_greeted: bool,
    pub(super) input: BytesMut,
    /// What this round has said.
    pub(super) output: Vec<u8>,
    /// The bytes of earlier rounds that the socket has not taken.
    pub(super) unwritten: usize,
    pub(super) frame_size: usize,
    /// The longest silence that the client should hear, and when the present one would reach it.
    pub(super) heartbeat: Option<(i64, i64)>,
    /// What the client is for, if its name tells.
    pub(super) service: Option<Service>,
    /// By channel. The broker answers on the channels, and with the handles, that the client chose.
    pub(super) sessions: BTreeMap<u16, Session>,
}

#[derive(Default)]
pub(super) struct Session {
    pub(super) next_incoming: u32,
    /// The transfer frames made, and those of them that have left `held`.
    next_outgoing: u32,
    next_sent: u32,
    window: u32,
    /// Frames that wait for the client's window, each with whether it is a transfer.
    held: VecDeque<(bool, Vec<u8>)>,
    held_bytes: usize,
    next_delivery: u32,
    /// The link of each delivery that the client has yet to settle, and its lock if it has one.
    pub(super) unsettled: BTreeMap<u32, (u32, Option<Token>)>,
}

impl Connection {
    pub(super) fn send(&mut self, channel: u16, performative: &Value) {
        self.send_frame(channel, performative, &[]);
    }

    fn send_frame(&mut self, channel: u16, performative: &Value, payload: &[u8]) {
        let Some(session) = self.sessions.get_mut(&channel) else { return };
        let is_transfer = performative.descriptor() == Some(code::TRANSFER);
        session.next_outgoing = session.next_outgoing.wrapping_add(is_transfer.into());
        if session.held.is_empty() && session.admit(is_transfer) {
            return frame::write(&mut self.output, channel, performative, payload);
        }
        let mut bytes = Vec::new();
        frame::write(&mut bytes, channel, performative, payload);
        session.held_bytes += bytes.len();
        session.held.push_back((is_transfer, bytes));
    }

    /// Takes note of how many transfers the client has seen and how many more it takes.
    pub(super) fn set_window(&mut self, channel: u16, seen: u32, window: u32) {
        let Some(session) = self.sessions.get_mut(&channel) else { return };
        session.window = window.saturating_sub(distance(seen, session.next_sent));
        while let Some(&(is_transfer, _)) = session.held.front()
            && session.admit(is_transfer)
            && let Some((_, bytes)) = session.held.pop_front()
        {
            session.held_bytes -= bytes.len();
            self.output.extend(bytes);
        }
    }

    /// `link` is empty, or holds a link's handle, delivery count, credit, messages available and drain flag.
    pub(super) fn send_flow(&mut self, channel: u16, link: &[Value]) {
        let Some(session) = self.sessions.get(&channel) else { return };
        let windows = [session.next_incoming, WINDOW, session.next_outgoing, WINDOW].map(Value::Uint);
        self.send(channel, &Value::composite(code::FLOW, 11, [&windows, link].concat()));
    }

    pub(super) fn send_message(
        &mut self,
        channel: u16,
        handle: u32,
        is_settled: bool,
        lock: Option<Token>,
        content: &[u8],
    ) {
        let Some(session) = self.sessions.get_mut(&channel) else { return };
        let id = session.next_delivery;
        session.next_delivery = id.wrapping_add(1);
        if !is_settled {
            if session.unsettled.len() == limits::UNSETTLED {
                session.unsettled.pop_first();
            }
            session.unsettled.insert(id, (handle, lock));
        }
        let tag = Bytes::copy_from_slice(&lock.map_or_else(|| u128::from(id).to_be_bytes(), Token::tag));
        let mut parts = content.chunks(self.frame_size - TRANSFER_OVERHEAD).peekable();
        while let Some(part) = parts.next() {
            let (tag, more) = (Value::Binary(tag.clone()), Value::Bool(parts.peek().is_some()));
            let fields = [Value::Uint(handle), Value::Uint(id), tag, Value::Uint(0), Value::Bool(is_settled), more];
            self.send_frame(channel, &Value::composite(code::TRANSFER, 11, fields), part);
        }
    }

    /// Settles one delivery: the client's if `as_receiver`, else the broker's.
    pub(super) fn send_outcome(&mut self, channel: u16, as_receiver: bool, id: u32, outcome: Value) {
        let id = Value::Uint(id);
        let fields = [Value::Bool(as_receiver), id.clone(), id, Value::Bool(true), outcome];
        self.send(channel, &Value::composite(code::DISPOSITION, 6, fields));
    }

    pub(super) fn can_take_delivery(&self, channel: u16) -> bool {
        self.output.len() + self.unwritten < limits::BUSY_BYTES
            && self.sessions.get(&channel).is_some_and(|session| session.held.is_empty() && session.window > 0)
    }

    pub(super) fn unread_bytes(&self) -> usize {
        self.output.len() + self.unwritten + self.sessions.values().map(|session| session.held_bytes).sum::<usize>()
    }

    pub(super) fn close(&mut self, refusal: Option<&Refusal>) {
        if self.phase == Phase::Open {
            frame::write(
                &mut self.output,
                0,
                &Value::composite(code::CLOSE, 1, [refusal.map_or(Value::Null, frame::error)]),
                &[],
            );
        }
        self.phase = Phase::Closed;
    }
}

impl Session {
    fn admit(&mut self, is_transfer: bool) -> bool {
        if is_transfer {
            let Some(window) = self.window.checked_sub(1) else { return false };
            (self.window, self.next_sent) = (window, self.next_sent.wrapping_add(1));
        }
        true
    }
}

/// How far a counter that wraps is ahead of another; 0 if it is behind.
pub(super) fn distance(from: u32, to: u32) -> u32 {
    to.wrapping_sub(from).cast_signed().max(0).cast_unsigned()
}
