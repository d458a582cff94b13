//! Turns a handler into an answer, through jsonrpsee.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use anyhow::{Result, anyhow};
use func_protocol::{REQUEST_CANCELLED, Request, USER_ERROR, UserError};
use jsonrpsee::{
    RpcModule,
    types::{ErrorCode, ErrorObjectOwned},
};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{Cancelled, Context, stdio::Outbox};

/// A function that serves requests of type `R`.
pub trait Handler<R: Request>: Fn(&Context, R) -> Result<R::Result> + Send + Sync + 'static {}

impl<R: Request, F: Fn(&Context, R) -> Result<R::Result> + Send + Sync + 'static> Handler<R> for F {}

/// Makes the jsonrpsee module that serves one request with that request's own context.
#[derive(Clone)]
pub(crate) struct Route(Arc<dyn Fn(Context) -> Result<RpcModule<Context>> + Send + Sync>);

impl Route {
    pub(crate) fn new<R: Request>(handler: impl Handler<R>) -> Self {
        let handler = Arc::new(handler);
        Self(Arc::new(move |context| {
            let handler = Arc::clone(&handler);
            let mut module = RpcModule::new(context);
            module.register_method(R::METHOD, move |params, context, _| {
                let params = params.parse::<Option<Value>>()?.unwrap_or_else(|| json!({}));
                let request = serde_json::from_value(params).map_err(|error| {
                    ErrorObjectOwned::owned(ErrorCode::InvalidParams.code(), error.to_string(), None::<()>)
                })?;
                catch_unwind(AssertUnwindSafe(|| handler(context, request)))
                    .unwrap_or_else(|_| Err(anyhow!("the handler of `{}` panicked", R::METHOD)))
                    .map_err(|error| error_object(&error))
            })?;
            Ok(module)
        }))
    }

    pub(crate) fn answer(&self, context: Context, request: &Value) {
        let outbox = Arc::clone(&context.outbox);
        let response = (self.0)(context)
            .and_then(|module| Ok(futures::executor::block_on(module.raw_json_request(&request.to_string(), 1))?.0));
        match response {
            Ok(response) => respond(&outbox, &request["id"], response.get()),
            Err(error) => refuse(&outbox, &request["id"], ErrorCode::InvalidRequest.code(), &error.to_string()),
        }
    }
}

/// The way to answer one request later, from any thread.
pub struct Reply {
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) id: Value,
}

impl Reply {
    pub fn send(self, outcome: Result<impl Serialize>) {
        let response = match outcome {
            Ok(result) => json!({ "jsonrpc": "2.0", "id": self.id, "result": result }),
            Err(error) => json!({ "jsonrpc": "2.0", "id": self.id, "error": error_object(&error) }),
        };
        respond(&self.outbox, &self.id, &response.to_string());
    }
}

fn respond(outbox: &Outbox, id: &Value, response: &str) {
    if let Err(too_large) = outbox.try_send(response.as_bytes()) {
        refuse(outbox, id, USER_ERROR, &too_large.message);
    }
}

pub(crate) fn refuse(outbox: &Outbox, id: &Value, code: i32, message: &str) {
    let response = json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } });
    outbox.send(response.to_string().as_bytes());
}

fn error_object(error: &anyhow::Error) -> ErrorObjectOwned {
    let message = format!("{error:#}");
    if let Some(user_error) = error.downcast_ref::<UserError>() {
        return ErrorObjectOwned::owned(USER_ERROR, message, Some(&user_error.data));
    }
    let code = if error.is::<Cancelled>() {
        REQUEST_CANCELLED
    } else if error.chain().any(|cause| cause.is::<io::Error>()) {
        USER_ERROR
    } else {
        ErrorCode::InternalError.code()
    };
    ErrorObjectOwned::owned(code, message, None::<()>)
}
