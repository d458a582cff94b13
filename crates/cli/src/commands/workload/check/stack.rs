//! Whether a stack's app can be packed, and whether any host can start it.

use func_broker::Connection;
use func_protocol::{App, Capabilities, HostLauncher, Pack, Prepare, Request, strings};

use super::{Run, Verdict};
use crate::{commands::creation::WORKLOAD_STACK, folder_zip, hints::stacks};

const CHECK: &str = "a host for it";
/// What the native host speaks, whether or not it is installed here.
const NATIVE_PROTOCOLS: [&str; 2] = ["func-worker/1", "grpc"];

impl Run<'_> {
    pub(super) async fn pack(&mut self, workload: &Connection, request: Pack) {
        let Some(answer) = self.ask(workload, &request).await else { return };
        let doubt = match folder_zip::complete(&workload.name(), request, answer).await {
            Ok(packed) if packed.dry_run || packed.artifact.exists() => return,
            Ok(packed) => format!("The artifact `{}` does not exist.", packed.artifact.display()),
            Err(error) => format!("Its folder cannot be packed: {error:#}"),
        };
        self.note(Pack::METHOD, Verdict::Warn, doubt);
    }

    /// Prepares the sample project, if the workload can.
    pub(super) async fn stack(
        &mut self,
        workload: &Connection,
        declared: &Capabilities,
        request: &Prepare,
    ) -> Option<App> {
        if declared.worker.is_none() {
            for stack in declared.stacks().iter().filter(|stack| stack.id != WORKLOAD_STACK) {
                let id = &stack.id;
                let doubt = format!("Without `worker`, a `{id}` project starts only if another workload prepares it.");
                self.note(CHECK, Verdict::Warn, doubt);
            }
            return None;
        }
        let hosts = self.known_hosts(declared);
        let mut app = self.ask(workload, request).await?;
        if obstacle(&app, &hosts).is_some() {
            // A stack may name a worker only to a host that speaks to one.
            let worker_protocols = hosts.iter().flat_map(|host| host.worker_protocols.clone()).collect();
            app = self.ask(workload, &Prepare { worker_protocols, ..request.clone() }).await?;
        }
        match obstacle(&app, &hosts) {
            Some(obstacle) => self.note(CHECK, Verdict::Fail, obstacle),
            None => self.pass(CHECK),
        }
        Some(app)
    }

    /// The native host, the installed ones, and the workload itself if it is one.
    fn known_hosts(&self, declared: &Capabilities) -> Vec<HostLauncher> {
        let native = HostLauncher { worker_protocols: strings(NATIVE_PROTOCOLS), ..HostLauncher::default() };
        let catalog = self.session.catalog().ok();
        let installed = catalog.iter().flat_map(|catalog| catalog.all()).map(|found| found.entry.capabilities());
        installed.chain([declared]).filter_map(|own| own.host_launcher.clone()).chain([native]).collect()
    }
}

fn obstacle(app: &App, hosts: &[HostLauncher]) -> Option<String> {
    let runtime = &app.worker_runtime;
    let Some(worker) = &app.worker else {
        let brings_one = |host: &HostLauncher| match &host.worker_runtimes[..] {
            [] => host.worker_protocols.is_empty(),
            runtimes => runtimes.iter().any(|own| own.eq_ignore_ascii_case(runtime)),
        };
        let is_first_party = stacks::lookup(runtime).is_some_and(|(_, language)| language.is_none());
        return (!is_first_party && !hosts.iter().any(brings_one)).then(|| {
            format!(
                "The app has no `worker`, and no host brings one for the runtime `{runtime}`.\n\
                 Name a worker, or use the runtime `custom` with a handler in host.json."
            )
        });
    };
    let speaks = |host: &HostLauncher| {
        let takes_any = host.worker_protocols.is_empty() && host.worker_runtimes.is_empty();
        takes_any || host.worker_protocols.contains(&worker.protocol)
    };
    if !hosts.iter().any(speaks) {
        let (protocol, native) = (&worker.protocol, NATIVE_PROTOCOLS.join("` or `"));
        return Some(format!("No host speaks `{protocol}`. Speak `{native}`, or install the host that does."));
    }
    let command = &worker.command;
    let exists = which::which_in(command, std::env::var_os("PATH"), &app.script_root).is_ok()
        || (!command.is_empty() && app.script_root.join(command).exists());
    // The check runs no build, and a build may be what makes a worker inside the app.
    let may_be_built = std::path::Path::new(command).starts_with(&app.script_root) || command.starts_with("./");
    (!exists && !may_be_built).then(|| format!("The worker's command `{command}` was not found."))
}
