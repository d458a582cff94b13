//! A real Azurite on free ports, with Azure's own clients to fill and read it.

use super::{App, Background, Message, Run, Sandbox, Server, checkout, free_port, json, send};

const EMULATOR_KEY: &str = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

pub(crate) struct Storage {
    pub(crate) sandbox: Sandbox,
    pub(crate) ports: [u16; 3],
    pub(crate) azurite: Option<Background>,
}

impl Storage {
    pub(crate) fn new() -> Self {
        let mut storage = Self::stopped();
        storage.start_azurite();
        storage
    }

    /// It speaks TLS, and takes tokens.
    pub(crate) fn with_oauth() -> Self {
        let (mut storage, issued) =
            (Self::stopped(), rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
        storage.sandbox.write("../cert.pem", issued.cert.pem()).write("../key.pem", issued.signing_key.serialize_pem());
        storage.start_azurite_with("--oauth basic --cert ../cert.pem --key ../key.pem");
        storage
    }

    fn stopped() -> Self {
        let storage =
            Self { sandbox: Sandbox::with("host python node"), ports: [(); 3].map(|()| free_port()), azurite: None };
        let host = json!({ "version": "2.0", "extensions": { "queues": { "maxDequeueCount": 2, "maxPollingInterval": "00:00:00.2" }, "blobs": { "poisonBlobThreshold": 2 } } });
        storage.sandbox.copy("tests/apps/storage").write("host.json", host.to_string());
        storage
    }

    pub(crate) fn start_azurite(&mut self) {
        self.start_azurite_with("");
    }

    fn start_azurite_with(&mut self, more: &str) {
        let [blob, queue, table] = self.ports;
        let flags = format!(
            "--silent --disableTelemetry --skipApiVersionCheck --inMemoryPersistence --blobPort {blob} --queuePort {queue} --tablePort {table} {more}"
        );
        let azurite = self.sandbox.program(checkout("node_modules/.bin/azurite")).args(&flags).spawn();
        azurite.wait_for_count("successfully listening", 3);
        self.azurite = Some(azurite);
    }

    pub(crate) fn connected(&self, run: Run) -> Run {
        connected_to(self.ports, run)
    }

    /// Starts the app with a server in front of Azurite. Where `meddle` answers a request, Azurite does not see it.
    pub(crate) fn start_behind(
        &self,
        meddle: impl Fn(&Message) -> Option<Message> + Clone + Send + Sync + 'static,
    ) -> (App, [Server; 3]) {
        let servers = self.ports.map(|port| {
            let meddle = meddle.clone();
            Server::start(move |request| meddle(request).unwrap_or_else(|| forward(port, request)))
        });
        let ports = servers.each_ref().map(|server| server.url.rsplit(':').next().unwrap().parse().unwrap());
        (connected_to(ports, self.sandbox.func("start")).serve(), servers)
    }

    pub(crate) fn start(&self) -> App {
        self.connected(self.sandbox.func("start")).serve()
    }

    #[track_caller]
    pub(crate) fn client(&self, statements: &str) -> String {
        self.connected(self.sandbox.program(checkout(".venv/bin/python")))
            .arg(checkout("tests/fixtures/storage_client.py"))
            .arg(statements)
            .ok()
            .stdout
    }
}

fn connected_to(ports: [u16; 3], run: Run) -> Run {
    let endpoints = ["Blob", "Queue", "Table"]
        .iter()
        .zip(ports)
        .map(|(name, port)| format!("{name}Endpoint=http://127.0.0.1:{port}/devstoreaccount1;"));
    let connection = format!(
        "DefaultEndpointsProtocol=http;AccountName=devstoreaccount1;AccountKey={EMULATOR_KEY};{}",
        endpoints.collect::<String>()
    );
    run.env("AzureWebJobsStorage", connection).env("ORDERS", "Orders")
}

fn forward(port: u16, request: &Message) -> Message {
    let headers: Vec<(&str, &str)> = request.headers.iter().map(|(name, value)| (&**name, &**value)).collect();
    let mut response = send(port, request.first_line.trim_end_matches(" HTTP/1.1"), &headers, &request.body);
    response.headers.retain(|(name, _)| !["transfer-encoding", "connection"].contains(&&*name.to_lowercase()));
    response
}
