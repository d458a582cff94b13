//! Service Bus on the local broker: a large backlog, the time of one message, and a long run of kills.

use std::{fs, net::TcpListener, thread::sleep, time::Duration};

use anyhow::{Context, Result, ensure};

use super::{Bench, durable::workload_peak, report};
use crate::shell::{Run, Server, cargo, root};

const FOLDER: &str = "messaging";
const BACKLOG: u32 = 100_000;

pub(super) fn run(bench: &Bench) -> Result<()> {
    bench.func("", "workload install messaging").read()?;
    bench.copy("xtask/bench/messaging", FOLDER)?;
    bench.command(FOLDER, "ln", "-s").arg(root().join("node_modules")).run()?;
    let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
    let connection =
        format!("Endpoint=sb://localhost:{port};SharedAccessKeyName=k;SharedAccessKey=v;UseDevelopmentEmulator=true");
    bench.func(FOLDER, "settings add Bus").arg(connection).read()?;
    bench.func(FOLDER, &format!("servicebus send work --count {BACKLOG}")).arg("x".repeat(200)).read()?;

    let log = fs::File::create(bench.path("messaging.log"))?;
    let mut server = Server::start(bench.func(FOLDER, "start").stderr(log.try_clone()?).stdout(log))?;
    let seconds = drain(&mut server)?;
    let rate = format!("{:.0} a second", f64::from(BACKLOG) / seconds);
    report("Service Bus: messages through a Node queue trigger", &rate, "at least 2,000");
    let peak = workload_peak(&server.child.id().to_string(), "messaging").context("the workload is not running")?;
    report("Service Bus: peak memory with a backlog of 100,000", &format!("{peak:.1} MiB"), "under 60 MiB");
    let latency: f64 = server.wait_for("/api/latency", "200 OK")?.parse()?;
    report("Service Bus: from send to function, when idle", &format!("{latency:.1} ms"), "at most 10 ms");
    drop(server);

    let mut kills = cargo("test --locked -p func --test end-to-end no_message_is_lost_across_kills");
    ensure!(kills.env("MESSAGING_KILLS", "50").read()?.contains("1 passed"), "the test of kills did not run");
    report("Service Bus: 5,000 messages across 50 kills", "every one arrived", "none is lost");
    Ok(())
}

/// Gives the seconds from the backlog's first call to its last.
fn drain(server: &mut Server) -> Result<f64> {
    for _ in 0..1200 {
        if let Some(time) = server.wait_for("/api/count", "counted")?.strip_prefix(&format!("counted {BACKLOG} in ")) {
            return Ok(time.parse::<f64>()? / 1000.0);
        }
        sleep(Duration::from_millis(250));
    }
    anyhow::bail!("the function did not get each message of the backlog once")
}
