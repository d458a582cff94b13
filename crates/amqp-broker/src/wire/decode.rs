use bytes::Bytes;

use super::value::{Map, Value};
use crate::{
    fault::{Condition, Result},
    limits,
};

/// Reads values one after another. No length is trusted before its bytes are seen.
pub(super) struct Decoder {
    input: Bytes,
    position: usize,
    /// The end of the innermost compound value.
    end: usize,
    depth: usize,
    values: usize,
    max_values: usize,
}

pub(super) fn malformed<T>(what: &str) -> Result<T> {
    Condition::Decode.refuse(format!("The AMQP data cannot be read: {what}."))
}

impl Decoder {
    pub(super) fn new(input: Bytes, max_values: usize) -> Self {
        Self { end: input.len(), input, position: 0, depth: 0, values: 0, max_values }
    }

    pub(super) fn rest(&self) -> Bytes {
        self.input.slice(self.position..)
    }

    pub(super) fn is_done(&self) -> bool {
        self.position == self.input.len()
    }

    pub(super) fn value(&mut self) -> Result<Value> {
        match self.fixed()? {
            [0] => self.nested(|decoder| Ok(Value::Described(Box::new((decoder.value()?, decoder.value()?))))),
            [constructor] => self.of_type(constructor),
        }
    }

    fn of_type(&mut self, constructor: u8) -> Result<Value> {
        self.values += 1;
        if self.values > self.max_values {
            return malformed(&format!("it holds more than {} values", self.max_values));
        }
        Ok(match constructor {
            0x40 => Value::Null,
            0x41 => Value::Bool(true),
            0x42 => Value::Bool(false),
            0x43 => Value::Uint(0),
            0x44 => Value::Ulong(0),
            0x45 => Value::List(Vec::new()),
            0x50 => Value::Ubyte(u8::from_be_bytes(self.fixed()?)),
            0x52 => Value::Uint(u8::from_be_bytes(self.fixed()?).into()),
            0x53 => Value::Ulong(u8::from_be_bytes(self.fixed()?).into()),
            0x54 => Value::Int(i8::from_be_bytes(self.fixed()?).into()),
            0x55 => Value::Long(i8::from_be_bytes(self.fixed()?).into()),
            0x56 => Value::Bool(self.fixed()? != [0]),
            0x60 => Value::Ushort(u16::from_be_bytes(self.fixed()?)),
            0x70 => Value::Uint(u32::from_be_bytes(self.fixed()?)),
            0x71 => Value::Int(i32::from_be_bytes(self.fixed()?)),
            0x80 => Value::Ulong(u64::from_be_bytes(self.fixed()?)),
            0x81 => Value::Long(i64::from_be_bytes(self.fixed()?)),
            0x83 => Value::Timestamp(i64::from_be_bytes(self.fixed()?)),
            0x98 => Value::Uuid(self.fixed()?),
            0x51 | 0x61 | 0x72..=0x74 | 0x82 | 0x84 | 0x94 => {
                Value::Other(constructor, self.take(1 << ((constructor >> 4) - 5))?.to_vec())
            }
            0xa0 | 0xb0 => {
                let length = self.length(constructor)?;
                self.take(length)?;
                Value::Binary(self.input.slice(self.position - length..self.position))
            }
            0xa1 | 0xb1 => Value::String(self.text(constructor)?),
            0xa3 | 0xb3 => Value::Symbol(self.text(constructor)?),
            0xc0 | 0xd0 => {
                Value::List(self.compound(constructor, |decoder, count| decoder.several(count, Self::value))?)
            }
            0xc1 | 0xd1 => Value::Map(Map(self.compound(constructor, |decoder, count| {
                if count % 2 == 1 {
                    return malformed("a map has a key without a value");
                }
                decoder.several(count / 2, |decoder| Ok((decoder.value()?, decoder.value()?)))
            })?)),
            0xe0 | 0xf0 => self.array(constructor)?,
            _ => return malformed(&format!("{constructor:#04x} is not a type")),
        })
    }

    fn array(&mut self, constructor: u8) -> Result<Value> {
        let start = self.position;
        let items = self.compound(constructor, |decoder, count| {
            if count == 0 {
                return Ok(Vec::new());
            }
            let [mut item] = decoder.fixed()?;
            while item == 0 {
                decoder.value()?;
                [item] = decoder.fixed()?;
            }
            decoder.several(count, |decoder| decoder.of_type(item))
        })?;
        // An array inside an array has no constructor of its own, and is only ever written as part of the outer one.
        Ok(Value::Array(Box::new((items, self.input.slice(start - 1..self.position)))))
    }

    fn compound<T>(&mut self, constructor: u8, read: impl FnOnce(&mut Self, usize) -> Result<T>) -> Result<T> {
        let size = self.length(constructor)?;
        let start = self.position;
        self.take(size)?;
        let outer_end = std::mem::replace(&mut self.end, self.position);
        self.position = start;
        let count = self.length(constructor)?;
        let content = self.nested(|decoder| read(decoder, count))?;
        self.position = std::mem::replace(&mut self.end, outer_end);
        Ok(content)
    }

    fn several<T>(&mut self, count: usize, read: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(count.min(16));
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::DEPTH {
            return malformed(&format!("it is nested more than {} deep", limits::DEPTH));
        }
        self.depth += 1;
        let content = read(self);
        self.depth -= 1;
        content
    }

    fn text(&mut self, constructor: u8) -> Result<String> {
        let length = self.length(constructor)?;
        str::from_utf8(self.take(length)?).map_or_else(|_| malformed("a string is not UTF-8"), |text| Ok(text.into()))
    }

    fn length(&mut self, constructor: u8) -> Result<usize> {
        Ok(match constructor & 0x10 {
            0 => u8::from_be_bytes(self.fixed()?).into(),
            _ => u32::from_be_bytes(self.fixed()?) as usize,
        })
    }

    fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        Ok(bytes)
    }

    fn take(&mut self, length: usize) -> Result<&[u8]> {
        if length > self.end - self.position {
            return malformed("a value is cut short");
        }
        self.position += length;
        Ok(&self.input[self.position - length..self.position])
    }
}
