//! The values of `FunctionRpc`.

use bytes::Bytes;
use prost::{Message, Oneof};

/// Null has no kind.
#[derive(Clone, PartialEq, Message)]
pub(super) struct TypedData {
    #[prost(oneof = "Kind", tags = "1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13")]
    pub(super) kind: Option<Kind>,
}

#[derive(Clone, PartialEq, Oneof)]
pub(super) enum Kind {
    #[prost(string, tag = "1")]
    String(String),
    #[prost(string, tag = "2")]
    Json(String),
    #[prost(bytes = "bytes", tag = "3")]
    Bytes(Bytes),
    #[prost(bytes = "bytes", tag = "4")]
    Stream(Bytes),
    #[prost(message, tag = "5")]
    Http(Box<Http>),
    #[prost(sint64, tag = "6")]
    Int(i64),
    #[prost(double, tag = "7")]
    Double(f64),
    #[prost(message, tag = "8")]
    BytesList(BytesList),
    #[prost(message, tag = "9")]
    StringList(StringList),
    #[prost(message, tag = "12")]
    Model(Model),
    #[prost(message, tag = "13")]
    ModelList(ModelList),
}

/// Also an entry of a map from names to values.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Parameter {
    #[prost(string, tag = "1")]
    pub(super) name: String,
    #[prost(message, optional, tag = "2")]
    pub(super) data: Option<TypedData>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct TextEntry {
    #[prost(string, tag = "1")]
    pub(super) key: String,
    #[prost(string, tag = "2")]
    pub(super) value: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct BytesList {
    #[prost(bytes = "bytes", repeated, tag = "1")]
    pub(super) items: Vec<Bytes>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct StringList {
    #[prost(string, repeated, tag = "1")]
    pub(super) items: Vec<String>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Model {
    #[prost(string, tag = "1")]
    pub(super) version: String,
    #[prost(string, tag = "2")]
    pub(super) source: String,
    #[prost(string, tag = "3")]
    pub(super) content_type: String,
    #[prost(bytes = "bytes", tag = "4")]
    pub(super) content: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct ModelList {
    #[prost(message, repeated, tag = "1")]
    pub(super) items: Vec<Model>,
}

/// A request or a response.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Http {
    #[prost(string, tag = "1")]
    pub(super) method: String,
    #[prost(string, tag = "2")]
    pub(super) url: String,
    #[prost(message, repeated, tag = "3")]
    pub(super) headers: Vec<TextEntry>,
    #[prost(message, optional, tag = "4")]
    pub(super) body: Option<TypedData>,
    #[prost(message, repeated, tag = "10")]
    pub(super) params: Vec<TextEntry>,
    #[prost(string, tag = "12")]
    pub(super) status_code: String,
    #[prost(message, repeated, tag = "15")]
    pub(super) query: Vec<TextEntry>,
    #[prost(bool, tag = "16")]
    pub(super) negotiate: bool,
    #[prost(message, optional, tag = "17")]
    pub(super) raw_body: Option<TypedData>,
    #[prost(message, repeated, tag = "19")]
    pub(super) cookies: Vec<Cookie>,
    #[prost(message, repeated, tag = "20")]
    pub(super) nullable_headers: Vec<NullableEntry>,
    #[prost(message, repeated, tag = "21")]
    pub(super) nullable_params: Vec<NullableEntry>,
    #[prost(message, repeated, tag = "22")]
    pub(super) nullable_query: Vec<NullableEntry>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct NullableEntry {
    #[prost(string, tag = "1")]
    pub(super) key: String,
    #[prost(message, optional, tag = "2")]
    pub(super) value: Option<NullableText>,
}

/// `same_site` counts lax, strict and none from 1.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Cookie {
    #[prost(string, tag = "1")]
    pub(super) name: String,
    #[prost(string, tag = "2")]
    pub(super) value: String,
    #[prost(message, optional, tag = "3")]
    pub(super) domain: Option<NullableText>,
    #[prost(message, optional, tag = "4")]
    pub(super) path: Option<NullableText>,
    #[prost(message, optional, tag = "5")]
    pub(super) expires: Option<NullableTime>,
    #[prost(message, optional, tag = "6")]
    pub(super) secure: Option<NullableFlag>,
    #[prost(message, optional, tag = "7")]
    pub(super) http_only: Option<NullableFlag>,
    #[prost(int32, tag = "8")]
    pub(super) same_site: i32,
    #[prost(message, optional, tag = "9")]
    pub(super) max_age: Option<NullableNumber>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct NullableText {
    #[prost(string, optional, tag = "1")]
    pub(super) value: Option<String>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct NullableFlag {
    #[prost(bool, tag = "1")]
    pub(super) value: bool,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct NullableNumber {
    #[prost(double, optional, tag = "1")]
    pub(super) value: Option<f64>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct NullableTime {
    #[prost(message, optional, tag = "1")]
    pub(super) value: Option<Time>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Time {
    #[prost(int64, tag = "1")]
    pub(super) seconds: i64,
}
