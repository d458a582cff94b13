//! How clients reach a hub: Azure's HTTP API, the client binding that leads to it, the gRPC service and the
//! dashboard.

pub(crate) mod dashboard;
mod grpc;
mod grpc_messages;
mod http;
mod links;
mod listener;
mod operations;
mod views;

pub(crate) use http::answer_webhook;
pub(crate) use listener::Endpoints;
