use bytes::{Bytes, BytesMut};

use super::{
    decode::Decoder,
    value::{Value, code},
};
use crate::{
    fault::{Condition, Refusal, Result},
    limits,
};

pub(crate) const AMQP_HEADER: &[u8; 8] = b"AMQP\x00\x01\x00\x00";
pub(crate) const SASL_HEADER: &[u8; 8] = b"AMQP\x03\x01\x00\x00";
pub(crate) const HEARTBEAT: &[u8; 8] = &[0, 0, 0, 8, 2, 0, 0, 0];

pub(crate) struct Frame {
    pub(crate) channel: u16,
    /// Null in a heartbeat.
    pub(crate) performative: Value,
    pub(crate) payload: Bytes,
}

/// Takes the first frame off the input, once all of it is there.
pub(crate) fn take(input: &mut BytesMut) -> Result<Option<Frame>> {
    let Some(&[size @ .., words, _kind, high, low]) = input.first_chunk::<8>() else { return Ok(None) };
    let (size, start) = (u32::from_be_bytes(size) as usize, usize::from(words) * 4);
    if size > limits::FRAME_BYTES {
        let limit = limits::FRAME_BYTES;
        return Condition::Framing.refuse(format!("A frame of {size} bytes is over the limit of {limit} bytes."));
    }
    if !(8..=size).contains(&start) {
        return Condition::Framing.refuse("A frame's header does not fit its size.");
    }
    if input.len() < size {
        return Ok(None);
    }
    let mut decoder = Decoder::new(input.split_to(size).freeze().slice(start..), limits::FRAME_VALUES);
    let performative = if decoder.is_done() { Value::Null } else { decoder.value()? };
    Ok(Some(Frame { channel: u16::from_be_bytes([high, low]), performative, payload: decoder.rest() }))
}

pub(crate) fn write(out: &mut Vec<u8>, channel: u16, performative: &Value, payload: &[u8]) {
    let start = out.len();
    let is_sasl = performative.descriptor() >= Some(code::SASL_MECHANISMS);
    out.extend_from_slice(&[0, 0, 0, 0, 2, is_sasl.into()]);
    out.extend_from_slice(&channel.to_be_bytes());
    performative.encode(out);
    out.extend_from_slice(payload);
    let size = (out.len() - start) as u32;
    out[start..start + 4].copy_from_slice(&size.to_be_bytes());
}

pub(crate) fn error(refusal: &Refusal) -> Value {
    // A description can quote the client, and must fit in a frame.
    let description = format!("{:.400}", refusal.description);
    Value::composite(code::ERROR, 3, [Value::symbol(refusal.condition.on_the_wire().0), Value::String(description)])
}

/// The state that settles a delivery.
pub(crate) fn outcome(refusal: Option<&Refusal>) -> Value {
    match refusal {
        Some(refusal) => Value::composite(code::REJECTED, 1, [error(refusal)]),
        None => Value::composite(code::ACCEPTED, 0, []),
    }
}
