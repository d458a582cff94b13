//! The addresses of the public API, as Azure hands them out.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::{
    app::{App, WEBHOOK},
    wire::Wire,
};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(super) struct Links {
    base: String,
    hub: String,
    /// `code=…`, or nothing when the host asks for no key.
    code: String,
}

impl Links {
    pub(super) fn new(app: &App, origin: &str) -> Self {
        let code = app.key.as_ref().map(|key| format!("code={}", utf8_percent_encode(key, RESERVED)));
        Self {
            base: format!("{origin}/runtime/webhooks/{WEBHOOK}"),
            hub: app.hub.clone(),
            code: code.unwrap_or_default(),
        }
    }

    pub(super) fn status(&self, id: &str) -> String {
        self.link(id, "?")
    }

    pub(super) fn management(&self, id: &str) -> Value {
        let with_reason = |action| self.link(id, &format!("/{action}?reason={{text}}&"));
        json!({
            "id": id,
            "statusQueryGetUri": self.status(id),
            "sendEventPostUri": self.link(id, "/raiseEvent/{eventName}?"),
            "terminatePostUri": with_reason("terminate"),
            "rewindPostUri": with_reason("rewind"),
            "purgeHistoryDeleteUri": self.status(id),
            "restartPostUri": self.link(id, "/restart?"),
            "suspendPostUri": with_reason("suspend"),
            "resumePostUri": with_reason("resume"),
        })
    }

    /// The value of the client binding. The SDKs make their own calls at `rpc`.
    pub(super) fn client(&self, wire: Wire, rpc: &str) -> Value {
        let start = format!("{}/orchestrators/{{functionName}}[/{{instanceId}}]", self.base);
        let waiting = "timeout={timeoutInSeconds}&pollingInterval={intervalInSeconds}";
        let mut client = json!({
            "taskHubName": self.hub,
            "creationUrls": {
                "createNewInstancePostUri": format!("{start}?{}", self.code),
                "createAndWaitOnNewInstancePostUri": format!("{start}?{waiting}&{}", self.code),
            },
            "managementUrls": self.management("INSTANCEID"),
            "baseUrl": self.base,
            "requiredQueryStringParameters": self.code,
            "rpcBaseUrl": rpc,
        });
        if wire.is_protobuf() {
            client["connectionName"] = "Storage".into();
            client["httpBaseUrl"] = self.base.as_str().into();
            client["maxGrpcMessageSizeInBytes"] = i32::MAX.into();
        }
        client
    }

    fn link(&self, id: &str, tail: &str) -> String {
        let (Self { base, hub, code }, id) = (self, utf8_percent_encode(id, RESERVED));
        format!("{base}/instances/{id}{tail}taskHub={hub}&connection=Storage&{code}").trim_end_matches('&').to_owned()
    }
}
