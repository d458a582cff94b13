use super::value::{Map, Value};

impl Value {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Null => out.push(0x40),
            Self::Bool(truth) => out.push(if *truth { 0x41 } else { 0x42 }),
            Self::Ubyte(number) => fixed(out, 0x50, &[*number]),
            Self::Ushort(number) => fixed(out, 0x60, &number.to_be_bytes()),
            Self::Uint(number) => fixed(out, 0x70, &number.to_be_bytes()),
            // Python's clients read a descriptor only in its short form.
            Self::Ulong(number @ ..=0xff) => fixed(out, 0x53, &[*number as u8]),
            Self::Ulong(number) => fixed(out, 0x80, &number.to_be_bytes()),
            Self::Int(number) => fixed(out, 0x71, &number.to_be_bytes()),
            Self::Long(number) => fixed(out, 0x81, &number.to_be_bytes()),
            Self::Timestamp(time) => fixed(out, 0x83, &time.to_be_bytes()),
            Self::Uuid(bytes) => fixed(out, 0x98, bytes),
            Self::Other(constructor, bytes) => fixed(out, *constructor, bytes),
            Self::Binary(bytes) => variable(out, 0xa0, bytes),
            Self::String(text) => variable(out, 0xa1, text.as_bytes()),
            Self::Symbol(text) => variable(out, 0xa3, text.as_bytes()),
            Self::List(items) => list(out, items),
            Self::Map(entries) => map(out, entries),
            Self::Array(array) => out.extend_from_slice(&array.1),
            Self::Described(described) => {
                out.push(0);
                described.0.encode(out);
                described.1.encode(out);
            }
        }
    }

    pub(crate) fn longs(numbers: &[i64]) -> Self {
        array(0x81, numbers.iter().map(|&number| (Self::Long(number), number.to_be_bytes().into())))
    }

    pub(crate) fn timestamps(times: &[i64]) -> Self {
        array(0x83, times.iter().map(|&time| (Self::Timestamp(time), time.to_be_bytes().into())))
    }

    pub(crate) fn strings(texts: &[impl AsRef<str>]) -> Self {
        array(0xb1, texts.iter().map(|text| (Self::string(text.as_ref()), with_length(text.as_ref()))))
    }

    pub(crate) fn symbols(texts: &[&str]) -> Self {
        array(0xb3, texts.iter().map(|&text| (Self::symbol(text), with_length(text))))
    }
}

pub(super) fn list(out: &mut Vec<u8>, items: &[Value]) {
    match items {
        [] => out.push(0x45),
        _ => compound(out, 0xd0, items.len(), |out| items.iter().for_each(|item| item.encode(out))),
    }
}

pub(super) fn map(out: &mut Vec<u8>, map: &Map) {
    compound(out, 0xd1, map.0.len() * 2, |out| {
        for (key, value) in &map.0 {
            key.encode(out);
            value.encode(out);
        }
    });
}

fn array(item_constructor: u8, items: impl Iterator<Item = (Value, Vec<u8>)>) -> Value {
    let (items, encodings): (Vec<_>, Vec<_>) = items.unzip();
    let mut encoding = Vec::new();
    compound(&mut encoding, 0xf0, items.len(), |out| fixed(out, item_constructor, &encodings.concat()));
    Value::Array(Box::new((items, encoding.into())))
}

fn with_length(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
}

fn fixed(out: &mut Vec<u8>, constructor: u8, bytes: &[u8]) {
    out.push(constructor);
    out.extend_from_slice(bytes);
}

fn variable(out: &mut Vec<u8>, short_constructor: u8, bytes: &[u8]) {
    match u8::try_from(bytes.len()) {
        Ok(length) => fixed(out, short_constructor, &[length]),
        Err(_) => fixed(out, short_constructor | 0x10, &(bytes.len() as u32).to_be_bytes()),
    }
    out.extend_from_slice(bytes);
}

fn compound(out: &mut Vec<u8>, constructor: u8, count: usize, content: impl FnOnce(&mut Vec<u8>)) {
    fixed(out, constructor, &[0; 4]);
    let start = out.len();
    out.extend_from_slice(&(count as u32).to_be_bytes());
    content(out);
    let size = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&size.to_be_bytes());
}
