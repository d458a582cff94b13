//! What large bodies and many blobs cost the host, against a real Azurite.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    process::{Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use super::{Bench, memory, milliseconds, report};
use crate::shell::{Run, Server, root};

const EMULATOR_KEY: &str = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";
const SEEN: &str = "/api/seen";

struct Storage<'a> {
    bench: &'a Bench,
    connection: String,
    _azurite: Server,
}

impl<'a> Storage<'a> {
    fn new(bench: &'a Bench) -> Result<Self> {
        bench.copy("xtask/bench/storage", "storage")?;
        let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0"));
        let [blob, queue, table] = listeners.map(|listener| listener?.local_addr().map(|address| address.port()));
        let (blob, queue, table) = (blob?, queue?, table?);
        let flags = format!(
            "--silent --disableTelemetry --skipApiVersionCheck --inMemoryPersistence \
             --blobPort {blob} --queuePort {queue} --tablePort {table}"
        );
        let child =
            bench.command("", root().join("node_modules/.bin/azurite"), &flags).stdout(Stdio::null()).spawn()?;
        let (azurite, began) = (Server { child, port: blob }, Instant::now());
        while TcpStream::connect(("127.0.0.1", table)).is_err() {
            ensure!(began.elapsed().as_secs() < 60, "Azurite did not start");
            sleep(Duration::from_millis(50));
        }
        let endpoint = |name, port| format!("{name}Endpoint=http://127.0.0.1:{port}/devstoreaccount1");
        let endpoints = [endpoint("Blob", blob), endpoint("Queue", queue), endpoint("Table", table)].join(";");
        let connection = format!("AccountName=devstoreaccount1;AccountKey={EMULATOR_KEY};{endpoints}");
        Ok(Self { bench, connection, _azurite: azurite })
    }

    fn connected(&self, mut command: Command) -> Command {
        command.env("AzureWebJobsStorage", &self.connection);
        command
    }

    fn serve(&self) -> Result<Server> {
        let log = fs::File::create(self.bench.path("server.log"))?;
        let mut start = self.connected(self.bench.func("storage", "start --stack python"));
        let mut server = Server::start(start.stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(SEEN, "has seen").map(|_| server)
    }

    fn upload(&self, arguments: &str) -> Result<()> {
        let mut python = self.connected(self.bench.command("", root().join(".venv/bin/python"), ""));
        python.arg(root().join("xtask/bench/upload.py")).args(arguments.split(' ')).run()
    }
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    [large_body, burst, save].iter().try_for_each(|measure| measure(&Storage::new(bench)?))
}

fn large_body(storage: &Storage) -> Result<()> {
    // Many small values are what make parsed JSON so much larger than its text.
    let item = r#"{"id":1,"tag":"ab"},"#;
    fs::write(storage.bench.path("body.json"), format!(r#"{{"items":[{}0]}}"#, item.repeat(100_000_000 / item.len())))?;
    let server = storage.serve()?;
    let post = "--silent --noproxy * --header Content-Type:application/json --data-binary @body.json";
    let answer = storage.bench.command("", "curl", &format!("{post} 127.0.0.1:{}/api/store", server.port)).read()?;
    ensure!(answer == "stored", "the body was not taken: {answer}");
    sleep(Duration::from_secs(1));
    let [peak, kept] = ["VmHWM", "VmRSS"].map(|field| memory(&server.child.id().to_string(), field));
    report(
        "Peak for a JSON body of 100 MB, and resident afterwards",
        &format!("{peak:.0} MiB, {kept:.0} MiB"),
        "at most 238 MiB, given back",
    );
    Ok(())
}

fn burst(storage: &Storage) -> Result<()> {
    storage.upload("large 20 20000000")?;
    let mut server = storage.serve()?;
    server.wait_for(SEEN, "seen 20 blobs")?;
    let peak = memory(&server.child.id().to_string(), "VmHWM");
    report("Peak when 20 blobs of 20 MB are found at once", &format!("{peak:.0} MiB"), "at most 256 MiB");
    Ok(())
}

fn save(storage: &Storage) -> Result<()> {
    storage.upload("old 5000 10")?;
    let mut server = storage.serve()?;
    while !server.wait_for(SEEN, "has seen")?.contains("seen 5000 blobs") {
        sleep(Duration::from_secs(1));
    }
    // The last receipts are written after their calls.
    sleep(Duration::from_secs(2));
    let file = storage.bench.path("storage/function_app.py");
    let waited = milliseconds(|| {
        fs::write(&file, fs::read_to_string(&file)?.replace("first", "saved"))?;
        server.wait_for(SEEN, "saved")?;
        storage.upload("zebra 1 10")?;
        server.wait_for(SEEN, "saved has seen 1 blobs")
    })?;
    report(
        "From a save to a new blob's call, 5,000 blobs handled",
        &format!("{:.1} s", waited / 1000.0),
        "at most 3 s",
    );
    Ok(())
}
