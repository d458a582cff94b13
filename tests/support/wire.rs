//! The host's end of `func-worker/1`, for what no installed host sends, and for the exact words of a worker.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
};

use super::{Background, Outcome, PATIENCE, Run, Sandbox, Value, checkout, eventually, json};

pub(crate) struct Wire {
    stream: TcpStream,
    /// The body of the `loaded` message.
    pub(crate) loaded: Value,
    /// The body of each `log` so far.
    pub(crate) logs: Vec<Value>,
    worker: Background,
}

impl Wire {
    pub(crate) const TRACE_PARENT: &str = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";

    pub(crate) fn python(sandbox: &Sandbox) -> Run {
        Self::copy_worker(sandbox, "python");
        let python = sandbox.program(checkout(".venv/bin/python"));
        python.arg("../worker/main.py").env("AzureWebJobsScriptRoot", sandbox.path(""))
    }

    /// Runs `index.js`.
    pub(crate) fn node(sandbox: &Sandbox) -> Run {
        Self::copy_worker(sandbox, "node");
        sandbox.command("node ../worker/main.cjs ./index.js").env("NODE_PATH", checkout("node_modules"))
    }

    /// A worker keeps a cache beside itself, which must not land in the checkout.
    fn copy_worker(sandbox: &Sandbox, language: &str) {
        sandbox.command("cp -R").arg(checkout(&format!("crates/workloads/{language}/worker"))).arg("..").ok();
    }

    /// `fields` are added to those that every host puts in `start`.
    #[track_caller]
    pub(crate) fn start(sandbox: &Sandbox, worker: Run, fields: &Value) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port().to_string();
        let worker = worker.env("FUNC_WORKER_PORT", port).env("FUNC_WORKER_TOKEN", "token").spawn();
        listener.set_nonblocking(true).unwrap();
        let mut accepted = None;
        eventually("the worker to connect", || {
            accepted = listener.accept().ok();
            accepted.is_some()
        });
        let mut stream = accepted.unwrap().0;
        stream.set_read_timeout(Some(*PATIENCE)).unwrap();
        stream.read_exact(&mut [0; 5]).unwrap();
        let mut wire = Self { stream, loaded: Value::Null, logs: Vec::new(), worker };
        wire.send("start", json!({ "scriptRoot": sandbox.path(""), "debugLogs": false, "functions": [] }), fields, b"");
        wire.loaded = wire.receive("loaded").0;
        wire
    }

    /// Returns the `result`, and its attachment.
    #[track_caller]
    pub(crate) fn invoke(&mut self, function: &str, inputs: &Value, attachment: &[u8]) -> (Value, Vec<u8>) {
        self.invoke_with(&json!({ "function": function, "inputs": inputs }), attachment)
    }

    #[track_caller]
    pub(crate) fn invoke_with(&mut self, fields: &Value, attachment: &[u8]) -> (Value, Vec<u8>) {
        self.send(
            "invoke",
            json!({ "id": "1", "triggerData": {}, "traceParent": Self::TRACE_PARENT }),
            fields,
            attachment,
        );
        self.receive("result")
    }

    /// Closes the connection, as a killed host does, and waits for the worker to end.
    pub(crate) fn hang_up(self) -> Outcome {
        drop(self.stream);
        self.worker.finish()
    }

    /// The declaration that the worker gave for a function.
    #[track_caller]
    pub(crate) fn function(&self, name: &str) -> &Value {
        self.loaded["functions"].as_array().unwrap().iter().find(|function| function["name"] == name).unwrap()
    }

    /// What will not work in Azure, from loading and from calls, one on each line.
    pub(crate) fn warnings(&self) -> String {
        let from_calls = self.logs.iter().filter(|log| log["azure"] == true).map(|log| &log["message"]);
        let all = self.loaded["warnings"].as_array().unwrap().iter().chain(from_calls);
        all.map(|text| text.as_str().unwrap()).collect::<Vec<_>>().join("\n")
    }

    pub(crate) fn messages(&self) -> Vec<&str> {
        self.logs.iter().map(|log| log["message"].as_str().unwrap()).collect()
    }

    fn send(&mut self, name: &str, mut body: Value, fields: &Value, attachment: &[u8]) {
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        let text = json!({ name: body }).to_string();
        let lengths = [text.len(), attachment.len()].map(|length| u32::try_from(length).unwrap().to_le_bytes());
        self.stream.write_all(&[lengths.as_flattened(), text.as_bytes(), attachment].concat()).unwrap();
    }

    #[track_caller]
    fn receive(&mut self, name: &str) -> (Value, Vec<u8>) {
        loop {
            let lengths = [(); 2].map(|()| u32::from_le_bytes(self.read(4).try_into().unwrap()));
            let [text, attachment] = lengths.map(|length| self.read(length as usize));
            let message: Value = serde_json::from_slice(&text).unwrap();
            let Some(log) = message.get("log") else {
                return (message.get(name).unwrap_or_else(|| panic!("not `{name}`: {message}")).clone(), attachment);
            };
            self.logs.push(log.clone());
        }
    }

    fn read(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.stream.read_exact(&mut bytes).unwrap();
        bytes
    }
}
