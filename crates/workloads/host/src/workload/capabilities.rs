use std::sync::Arc;

use func_workload_sdk::{Context, HostLauncher, HostReload, HostRun, OptionSpec, Workload, strings};

use super::{
    invoke_command, lifecycle,
    remote::{News, Remote},
};
use crate::{bindings::storage, model::LEVEL_NAMES, system::GRACE, workers};

pub fn workload() -> Workload {
    let launcher = HostLauncher {
        worker_runtimes: strings(["python", "node", "custom"]),
        worker_protocols: strings(workers::PROTOCOLS),
        options: options(),
        stop_seconds: Some(GRACE.as_secs() + 1),
        ..HostLauncher::default()
    };
    let remote = Arc::new(Remote::default());
    let [to_reload, to_hold, to_ask, to_tell] = [(); 4].map(|()| Arc::clone(&remote));
    Workload::new("host")
        .bundled_as("Azure.Functions.Cli.Workload.Host", env!("CARGO_PKG_VERSION"))
        .display_name("Native host")
        .description("Runs apps, with HTTP, timers, Storage and the bindings that workloads add")
        .host_launcher(launcher, move |context: &Context, request: HostRun| lifecycle::run(context, request, &remote))
        .host_reload(move |_: &Context, request: HostReload| to_reload.reload(request), move |hold| to_hold.hold(hold))
        .host_relay(
            move |request, reply| to_ask.tell(News::Request(request, reply)),
            move |lost| to_tell.tell(News::Lost(lost)),
        )
        .host_index(lifecycle::index)
        .command(invoke_command::spec(), invoke_command::run)
        .command(storage::commands::spec(), storage::commands::run)
}

fn options() -> Vec<OptionSpec> {
    vec![
        OptionSpec::string("cors", "Origins that browsers may call from, separated by commas, or *"),
        OptionSpec::flag("cors-credentials", "Let those origins send cookies and credentials"),
        OptionSpec::string("functions", "Run only these functions").multiple(),
        OptionSpec::flag("enableAuth", "Require keys, as Azure does"),
        OptionSpec::flag("no-dashboard", "Serve no dashboard, and keep no history of calls"),
        OptionSpec::flag("useHttps", "Serve HTTPS, with a self-signed certificate unless --cert names one"),
        OptionSpec::string("cert", "A PEM file with the certificate and its private key"),
        OptionSpec::string("language-worker", "Arguments for the interpreter, such as --inspect=9229"),
        OptionSpec::choice("user-log-level", "The lowest level of the app's own logs to show", &LEVEL_NAMES),
    ]
}
