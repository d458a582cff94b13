//! The local broker alone. `xtask/bench/broker.mjs` takes the measures.

use std::{fs, net::TcpStream, process::Stdio, time::Duration};

use anyhow::{Context, Result, bail};

use super::{Bench, report};
use crate::shell::{Run, Server, root};

pub(super) fn run(bench: &Bench) -> Result<()> {
    bench.func("", "workload install messaging").read()?;
    let log = fs::File::create(bench.path("server.log"))?;
    let server = Server::start(bench.func("", "servicebus serve").stdout(Stdio::null()).stderr(log))?;
    let listens = |_: &u32| {
        std::thread::sleep(Duration::from_millis(10));
        TcpStream::connect(("127.0.0.1", server.port)).is_ok()
    };
    (0..1000).find(listens).context("the local broker never listened")?;
    let mut client = bench.command("", "node", "");
    let figures = client.arg(root().join("xtask/bench/broker.mjs")).arg(server.port.to_string()).read()?;
    let figures = figures.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let [sent, received, delay] = figures[..] else { bail!("the client measured {figures:?}") };
    report("Messages into the local broker", &format!("{sent:.0} a second"), "at least 5,000");
    report("Messages out of it, locked and completed", &format!("{received:.0} a second"), "at least 5,000");
    report("From send to delivery, when it is idle", &format!("{delay:.2} ms"), "at most 1 ms");
    Ok(())
}
