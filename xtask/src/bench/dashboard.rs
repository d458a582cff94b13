//! What the dashboard's history costs the fastest app that the host serves.

use std::{
    fs,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use anyhow::Result;

use super::{
    Bench, compare, interleaved,
    serving::{PATH, wrk},
};
use crate::shell::{Run, Server};

/// As often as an open page asks.
const PAGE_INTERVAL: Duration = Duration::from_millis(500);

pub(super) fn run(bench: &Bench) -> Result<()> {
    bench.copy("examples/apps/javascript", "watched")?;
    bench.command("", "ln", "-sfn").arg(bench.peers.join("node_modules")).arg("node_modules").run()?;
    let start = |arguments: &str| {
        let log = fs::File::create(bench.path("server.log"))?;
        let mut server = Server::start(bench.func("watched", arguments).stderr(log.try_clone()?).stdout(log))?;
        server.wait_for(PATH, ", Ada!")?;
        wrk(bench, &server, 32, 2).map(|_| server)
    };
    let (mut closed, mut open, mut off) = (Vec::new(), Vec::new(), Vec::new());
    // Two starts of one app differ by more than what is measured, so several pairs are taken.
    for _ in 0..5 {
        let (with, without) = (start("start")?, start("start --no-dashboard")?);
        let rate = |server| wrk(bench, server, 32, 1);
        let rounds = interleaved(5, [&mut || rate(&with), &mut || rate(&without), &mut || watched(bench, &with)])?;
        [&mut closed, &mut off, &mut open].into_iter().zip(rounds).for_each(|(all, more)| all.extend(more));
    }
    compare("Requests with the history of calls, Node", &closed, "--no-dashboard", &off, "a second", "at least 0.95");
    compare("The same with the dashboard open", &open, "--no-dashboard", &off, "a second", "at least 0.95");
    Ok(())
}

fn watched(bench: &Bench, server: &Server) -> Result<f64> {
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let page = scope.spawn(|| {
            while !is_over.load(Relaxed) {
                anyhow::ensure!(server.get("/admin/dashboard/api/overview")?.contains("greet"), "the page is empty");
                thread::sleep(PAGE_INTERVAL);
            }
            Ok(())
        });
        let rate = wrk(bench, server, 32, 1);
        is_over.store(true, Relaxed);
        page.join().map_err(|_| anyhow::anyhow!("the page's thread panicked"))?.and(rate)
    })
}
