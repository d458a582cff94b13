use bytes::Bytes;

/// The descriptors of the composite types.
pub(crate) mod code {
    pub(crate) const OPEN: u64 = 0x10;
    pub(crate) const BEGIN: u64 = 0x11;
    pub(crate) const ATTACH: u64 = 0x12;
    pub(crate) const FLOW: u64 = 0x13;
    pub(crate) const TRANSFER: u64 = 0x14;
    pub(crate) const DISPOSITION: u64 = 0x15;
    pub(crate) const DETACH: u64 = 0x16;
    pub(crate) const END: u64 = 0x17;
    pub(crate) const CLOSE: u64 = 0x18;
    pub(crate) const ERROR: u64 = 0x1d;
    pub(crate) const ACCEPTED: u64 = 0x24;
    pub(crate) const REJECTED: u64 = 0x25;
    pub(crate) const RELEASED: u64 = 0x26;
    pub(crate) const MODIFIED: u64 = 0x27;
    pub(crate) const SOURCE: u64 = 0x28;
    pub(crate) const TARGET: u64 = 0x29;
    pub(crate) const COORDINATOR: u64 = 0x30;
    pub(crate) const SASL_MECHANISMS: u64 = 0x40;
    pub(crate) const SASL_INIT: u64 = 0x41;
    pub(crate) const SASL_OUTCOME: u64 = 0x44;
    pub(crate) const HEADER: u64 = 0x70;
    pub(crate) const DELIVERY_ANNOTATIONS: u64 = 0x71;
    pub(crate) const ANNOTATIONS: u64 = 0x72;
    pub(crate) const PROPERTIES: u64 = 0x73;
    pub(crate) const APPLICATION_PROPERTIES: u64 = 0x74;
    pub(crate) const DATA: u64 = 0x75;
    pub(crate) const SEQUENCE: u64 = 0x76;
    pub(crate) const VALUE: u64 = 0x77;
    pub(crate) const FOOTER: u64 = 0x78;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Ubyte(u8),
    Ushort(u16),
    Uint(u32),
    Ulong(u64),
    Int(i32),
    Long(i64),
    Timestamp(i64),
    Uuid([u8; 16]),
    Binary(Bytes),
    String(String),
    Symbol(String),
    List(Vec<Value>),
    Map(Map),
    /// The items, and the whole encoding, which keeps their type even when there are none.
    Array(Box<(Vec<Value>, Bytes)>),
    Described(Box<(Value, Value)>),
    /// A type of fixed width that the broker only passes on: its constructor and its bytes.
    Other(u8, Vec<u8>),
}

/// Keys are looked up by their text, since clients disagree on strings and symbols.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Map(pub(crate) Vec<(Value, Value)>);

static NULL: Value = Value::Null;

impl Value {
    pub(crate) fn string(text: impl Into<String>) -> Self {
        Self::String(text.into())
    }

    pub(crate) fn symbol(text: impl Into<String>) -> Self {
        Self::Symbol(text.into())
    }

    /// A described list, filled up with nulls to `length`.
    pub(crate) fn composite(code: u64, length: usize, fields: impl Into<Vec<Self>>) -> Self {
        let mut fields = fields.into();
        fields.resize(length, Self::Null);
        Self::Described(Box::new((Self::Ulong(code), Self::List(fields))))
    }

    pub(crate) fn descriptor(&self) -> Option<u64> {
        match self {
            Self::Described(described) => described.0.number(),
            _ => None,
        }
    }

    /// The value without its descriptor.
    pub(crate) fn plain(&self) -> &Self {
        match self {
            Self::Described(described) => &described.1,
            _ => self,
        }
    }

    pub(crate) fn items(&self) -> &[Self] {
        match self.plain() {
            Self::List(items) => items,
            Self::Array(array) => &array.0,
            Self::Null => &[],
            single => std::slice::from_ref(single),
        }
    }

    /// A field of a composite. One that was left off is null.
    pub(crate) fn field(&self, index: usize) -> &Self {
        self.items().get(index).unwrap_or(&NULL)
    }

    pub(crate) fn entries(&self) -> &[(Self, Self)] {
        match self {
            Self::Map(map) => &map.0,
            _ => &[],
        }
    }

    pub(crate) fn find(&self, key: &str) -> Option<&Self> {
        find(self.entries(), key)
    }

    pub(crate) fn get(&self, key: &str) -> &Self {
        self.find(key).unwrap_or(&NULL)
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::String(text) | Self::Symbol(text) => Some(text),
            _ => None,
        }
    }

    /// Any integer that fits, since clients disagree on widths too.
    pub(crate) fn number<T: TryFrom<i128>>(&self) -> Option<T> {
        let wide: i128 = match *self {
            Self::Ubyte(number) => number.into(),
            Self::Ushort(number) => number.into(),
            Self::Uint(number) => number.into(),
            Self::Ulong(number) => number.into(),
            Self::Int(number) => number.into(),
            Self::Long(number) | Self::Timestamp(number) => number.into(),
            _ => return None,
        };
        wide.try_into().ok()
    }

    pub(crate) fn is_true(&self) -> bool {
        matches!(self, Self::Bool(true))
    }
}

impl Map {
    pub(crate) fn of_strings<const N: usize>(entries: [(&str, Value); N]) -> Self {
        Self(entries.into_iter().map(|(key, value)| (Value::string(key), value)).collect())
    }

    pub(crate) fn of_symbols<const N: usize>(entries: [(&str, Value); N]) -> Self {
        Self(entries.into_iter().map(|(key, value)| (Value::symbol(key), value)).collect())
    }

    pub(crate) fn get(&self, key: &str) -> &Value {
        find(&self.0, key).unwrap_or(&NULL)
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.0.retain(|(name, _)| name.text() != Some(key));
    }

    /// Adds the entries, in place of any with the same keys.
    pub(crate) fn merge(&mut self, other: Self) {
        let keys: std::collections::BTreeSet<_> = other.0.iter().map(|(key, _)| key.text()).collect();
        self.0.retain(|(key, _)| !keys.contains(&key.text()));
        self.0.extend(other.0);
    }
}

fn find<'a>(entries: &'a [(Value, Value)], key: &str) -> Option<&'a Value> {
    entries.iter().find(|(name, _)| name.text() == Some(key)).map(|(_, value)| value)
}
