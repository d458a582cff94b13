use serde::{Serialize, de::DeserializeOwned};

use crate::{BindingsLost, HostEvent, Level};

/// The parameters of a message that gets no answer, tied to its method name.
pub trait Notification: Serialize + DeserializeOwned + schemars::JsonSchema {
    const METHOD: &'static str;
}

macro_rules! notifications {
    ($($method:literal: $params:ty,)*) => {$(
        impl Notification for $params {
            const METHOD: &'static str = $method;
        }
    )*};
}

notifications! {
    "log": Log,
    "progress": Progress,
    "output": Output,
    "host/event": HostEvents,
    "host/hold": HostHold,
    "bindings/lost": BindingsLost,
    "$/cancelRequest": CancelRequest,
}

crate::wire! {
    /// To the CLI: a line for the user. `trace` and `debug` show only under `--verbose`.
    pub struct Log {
        pub level: Level,
        pub message: String,
    }

    /// To the CLI: the step that the workload is at.
    pub struct Progress {
        pub message: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub done: Option<u64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub total: Option<u64>,
    }

    /// To the CLI: text for one of its streams, written with nothing added.
    pub struct Output {
        pub stream: Stream,
        pub text: String,
    }

    #[derive(Copy, Eq)]
    pub enum Stream {
        Stdout,
        Stderr,
    }

    /// To the CLI: what happened in the host, in order.
    pub struct HostEvents {
        pub events: Vec<HostEvent>,
    }

    /// To a host that can reload: a file was saved, so new calls should wait for the `host/reload` that
    /// follows, which ends the hold. `hold: false` ends it when the app could not be prepared.
    pub struct HostHold {
        pub hold: bool,
    }

    /// To the workload: stop working on a request. It must still be answered.
    pub struct CancelRequest {
        pub id: serde_json::Value,
    }
}
