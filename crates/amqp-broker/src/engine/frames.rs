//! Reads a connection's bytes: the handshake, then each frame in turn.

use bytes::Buf;

use super::{
    connection::{Connection, Phase, Service, Session, WINDOW, distance},
    link::{LinkId, Role, field},
    state::Engine,
};
use crate::{
    fault::{Condition, Result, refusal_of},
    limits,
    wire::{
        Map, Value, code,
        frame::{self, AMQP_HEADER, Frame, SASL_HEADER},
    },
};

const NO_HTTP: &str = "HTTP/1.1 501 Not Implemented\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
    The local broker speaks only AMQP over TCP. It does not support the administration API or WebSockets. \
    Queues, topics, subscriptions and hubs are made on first use.\n";

impl Engine {
    pub(super) fn read(&mut self, id: u64, bytes: &[u8]) -> Result<()> {
        match self.connections.get_mut(&id) {
            Some(connection) if connection.phase != Phase::Closed => connection.input.extend_from_slice(bytes),
            _ => return Ok(()),
        }
        loop {
            match refusal_of(self.read_one(id))? {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(refusal) => {
                    // An error can only be given in a close frame, and that only after an open frame.
                    if self.connection(id).phase == Phase::Opening {
                        open(self.connection(id), &Value::Null, 0);
                    }
                    return self.close(id, Some(&refusal));
                }
            }
        }
    }

    /// Tells whether there may be more.
    fn read_one(&mut self, id: u64) -> Result<bool> {
        let (now, is_crowded) = (self.store.now, self.connections.len() > limits::CONNECTIONS);
        let connection = self.connection(id);
        match connection.phase {
            Phase::Closed => return Ok(false),
            Phase::Header => return Ok(read_header(connection)),
            _ => {}
        }
        let Some(frame) = frame::take(&mut connection.input)? else { return Ok(false) };
        match (connection.phase, frame.performative.descriptor()) {
            _ if frame.performative == Value::Null => {}
            (Phase::Sasl, Some(code::SASL_INIT)) => {
                frame::write(
                    &mut connection.output,
                    0,
                    &Value::composite(code::SASL_OUTCOME, 2, [Value::Ubyte(0)]),
                    &[],
                );
                connection.phase = Phase::Header;
            }
            (Phase::Opening, Some(code::OPEN)) if is_crowded => {
                return Condition::ResourceLimit.refuse(format!("The limit is {} connections.", limits::CONNECTIONS));
            }
            (Phase::Opening, Some(code::OPEN)) => open(connection, &frame.performative, now),
            (Phase::Open, Some(code::CLOSE)) => self.close(id, None)?,
            (Phase::Open, Some(code::BEGIN)) => begin(connection, &frame)?,
            (Phase::Open, Some(kind @ code::ATTACH..=code::END))
                if connection.sessions.contains_key(&frame.channel) =>
            {
                self.on_session_frame(id, kind, frame)?;
            }
            _ => return Condition::Framing.refuse("A frame is of no known kind, or came out of turn."),
        }
        let connection = self.connection(id);
        if connection.output.len() > limits::BUFFERED_BYTES {
            return Condition::ResourceLimit.refuse("The client asks for more at once than it can be sent.");
        }
        Ok(true)
    }

    fn on_session_frame(&mut self, connection: u64, kind: u64, frame: Frame) -> Result<()> {
        let Frame { channel, performative, payload } = frame;
        let link = |position| match performative.field(position).number() {
            Some(handle) => Ok(LinkId { connection, channel, handle }),
            None => Condition::Decode.refuse("A frame has no valid handle."),
        };
        match kind {
            code::ATTACH => self.on_attach(link(field::HANDLE)?, performative),
            code::TRANSFER => self.on_transfer(link(0)?, &performative, &payload),
            code::DISPOSITION => self.on_disposition(connection, channel, &performative),
            code::FLOW => {
                self.on_flow(connection, channel, &performative);
                Ok(())
            }
            code::DETACH => {
                self.detach(link(0)?, performative.field(1).is_true(), None)?;
                self.links.0.remove(&link(0)?);
                Ok(())
            }
            _ => {
                self.drop_links(connection, Some(channel))?;
                let connection = self.connection(connection);
                connection.sessions.remove(&channel);
                frame::write(&mut connection.output, channel, &Value::composite(code::END, 1, []), &[]);
                Ok(())
            }
        }
    }

    fn on_flow(&mut self, id: u64, channel: u16, flow: &Value) {
        let number = |position| flow.field(position).number::<u32>();
        let (seen, window, handle, delivery_count, credit) = (number(0), number(1), number(4), number(5), number(6));
        let (drain, echo) = (flow.field(8).is_true(), flow.field(9).is_true());
        let connection = self.connections.entry(id).or_default();
        connection.set_window(channel, seen.unwrap_or(0), window.unwrap_or(0));
        let Some(handle) = handle else {
            return if echo {
                connection.send_flow(channel, &[])
            };
        };
        let Some(link) = self.links.0.get_mut(&LinkId { connection: id, channel, handle }) else { return };
        if link.attach.field(field::IS_RECEIVER).is_true()
            && let Some(credit) = credit
        {
            link.credit = credit.saturating_sub(distance(delivery_count.unwrap_or(0), link.delivery_count));
            link.drain = drain;
        }
        if echo && !drain && !matches!(link.role, Role::Detached | Role::AwaitingSession { .. }) {
            connection.send_flow(channel, &link.flow(handle));
        }
    }
}

fn read_header(connection: &mut Connection) -> bool {
    let Some(&header) = connection.input.first_chunk::<8>() else { return false };
    connection.input.advance(8);
    let is_http = ["GET ", "PUT ", "POST ", "DELETE ", "HEAD "].iter().any(|verb| header.starts_with(verb.as_bytes()));
    let (answer, phase): (&[u8], _) = match &header {
        AMQP_HEADER => (AMQP_HEADER, Phase::Opening),
        SASL_HEADER => (SASL_HEADER, Phase::Sasl),
        _ if is_http => (NO_HTTP.as_bytes(), Phase::Closed),
        _ => (SASL_HEADER, Phase::Closed),
    };
    connection.output.extend_from_slice(answer);
    connection.phase = phase;
    if phase == Phase::Sasl {
        // .NET takes only the first.
        let mechanisms = Value::symbols(&["MSSBCBS", "ANONYMOUS", "PLAIN"]);
        frame::write(&mut connection.output, 0, &Value::composite(code::SASL_MECHANISMS, 1, [mechanisms]), &[]);
    }
    true
}

fn open(connection: &mut Connection, theirs: &Value, now: i64) {
    connection.phase = Phase::Open;
    connection.frame_size = theirs.field(2).number().unwrap_or(usize::MAX).clamp(512, limits::FRAME_BYTES);
    let patience = theirs.field(4).number::<u32>().filter(|&patience| patience > 0);
    connection.heartbeat = patience.map(|patience| (i64::from(patience / 2).max(50), now));
    let name = ["product", "user-agent"].map(|key| theirs.field(9).get(key).text().unwrap_or_default()).concat();
    let name = name.to_lowercase().replace('-', "");
    connection.service = match (name.contains("servicebus"), name.contains("eventhub")) {
        (true, false) => Some(Service::ServiceBus),
        (false, true) => Some(Service::EventHubs),
        _ => None,
    };
    // There is no idle timeout, so that a client can stand at a breakpoint.
    let sizes = [Value::Uint(limits::FRAME_BYTES as u32), Value::Ushort(limits::CHANNEL_MAX)];
    let mut fields = [[Value::string("func-broker"), Value::Null], sizes].concat();
    fields.resize(9, Value::Null);
    fields.push(Value::Map(Map::of_symbols([("product", Value::string("func-broker"))])));
    frame::write(&mut connection.output, 0, &Value::composite(code::OPEN, 10, fields), &[]);
}

fn begin(connection: &mut Connection, frame: &Frame) -> Result<()> {
    let Frame { channel, performative, .. } = frame;
    if *channel > limits::CHANNEL_MAX || connection.sessions.contains_key(channel) {
        return Condition::Framing.refuse(format!("Channel {channel} is in use, or over {}.", limits::CHANNEL_MAX));
    }
    let mut session = Session::default();
    session.next_incoming = performative.field(1).number().unwrap_or(0);
    connection.sessions.insert(*channel, session);
    connection.set_window(*channel, 0, performative.field(2).number().unwrap_or(0));
    let handle_max = Value::Uint(limits::LINKS_PER_CONNECTION as u32);
    let fields = [Value::Ushort(*channel), Value::Uint(0), Value::Uint(WINDOW), Value::Uint(WINDOW), handle_max];
    connection.send(*channel, &Value::composite(code::BEGIN, 8, fields));
    Ok(())
}
