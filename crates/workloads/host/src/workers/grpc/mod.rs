//! Workers that speak `FunctionRpc`, the gRPC protocol of Azure's own. A .NET isolated app is one.

mod convert;
mod description;
mod endpoint;
mod link;
mod logs;
mod messages;
mod metadata;
mod spec;
mod typed_data;

pub(super) use description::chosen_directory;
pub(super) use spec::GrpcSpec;

pub(crate) const PROTOCOL: &str = "grpc";
