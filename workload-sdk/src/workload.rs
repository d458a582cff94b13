use std::{
    collections::HashMap,
    io::{self, IsTerminal, Write},
    process::ExitCode,
    sync::Arc,
};

use anyhow::Result;
use func_protocol::*;

use crate::{
    Context,
    route::{Handler, Reply, Route},
    server::{self, Service},
};

/// A workload: its name, and each capability with the function that serves it.
#[must_use]
pub struct Workload {
    service: Service,
    commands: HashMap<String, Arc<dyn Handler<RunCommand>>>,
    package: Option<(String, String)>,
    aliases: Vec<String>,
    view: Option<String>,
}

impl Workload {
    /// `name` prefixes the workload's messages, as in `[python] error: …`.
    pub fn new(name: &str) -> Self {
        let handshake = Handshake {
            protocol_version: PROTOCOL_VERSION,
            name: name.to_owned(),
            display_name: None,
            description: None,
            capabilities: Capabilities::default(),
        };
        Self {
            service: Service { handshake, routes: HashMap::new(), on_hold: None, on_relay: None, on_lost: None },
            commands: HashMap::new(),
            package: None,
            aliases: vec![name.to_owned()],
            view: None,
        }
    }

    pub fn display_name(mut self, display_name: &str) -> Self {
        self.service.handshake.display_name = Some(display_name.to_owned());
        self
    }

    pub fn description(mut self, description: &str) -> Self {
        self.service.handshake.description = Some(description.to_owned());
        self
    }

    /// Lets an executable named `func-workload-<name>` that lies beside `func` be installed as this package,
    /// with its name as the alias.
    pub fn bundled_as(mut self, package_id: &str, version: &str) -> Self {
        self.package = Some((package_id.to_owned(), version.to_owned()));
        self
    }

    /// More names for `func workload install`, for a workload that is [bundled](Self::bundled_as).
    pub fn aliases(mut self, aliases: &[&str]) -> Self {
        self.aliases.extend(aliases.iter().map(|alias| (*alias).to_owned()));
        self
    }

    /// The package that a [bundled](Self::bundled_as) workload is installed as.
    pub fn package(&self) -> Option<SelfDescription> {
        let (id, version) = self.package.clone()?;
        Some(SelfDescription {
            id,
            version,
            aliases: self.aliases.clone(),
            title: self.service.handshake.display_name.clone(),
            description: self.service.handshake.description.clone(),
        })
    }

    /// Serves `func init`.
    pub fn initializer(mut self, capability: Initializer, init: impl Handler<Init>) -> Self {
        self.service.handshake.capabilities.initializer = Some(capability);
        self.route(init)
    }

    /// Says whether a directory is one of this workload's projects.
    pub fn detector(mut self, capability: Detector, detect: impl Handler<Detect>) -> Self {
        self.service.handshake.capabilities.detector = Some(capability);
        self.route(detect)
    }

    /// What the workload answers to `initialize`, for tests and documents.
    pub fn handshake(&self) -> &Handshake {
        &self.service.handshake
    }

    /// Serves `func new`.
    pub fn templates(
        mut self,
        capability: StackFilter,
        list: impl Handler<ListTemplates>,
        create: impl Handler<CreateFromTemplate>,
    ) -> Self {
        self.service.handshake.capabilities.templates = Some(capability);
        self.route(list).route(create)
    }

    /// Serves `func pack`.
    pub fn pack(mut self, capability: Packer, pack: impl Handler<Pack>) -> Self {
        self.service.handshake.capabilities.pack = Some(capability);
        self.route(pack)
    }

    /// Builds the app for `func start`.
    pub fn worker(mut self, capability: StackFilter, prepare: impl Handler<Prepare>) -> Self {
        self.service.handshake.capabilities.worker = Some(capability);
        self.route(prepare)
    }

    /// Adds options to `func start`, whose values come with `worker/prepare`.
    pub fn worker_options(mut self, options: Vec<OptionSpec>) -> Self {
        self.service.handshake.capabilities.worker_options = options;
        self
    }

    /// Adds triggers, inputs and outputs to the host. Keep the context that `load` gets, and call
    /// [`Context::invoke`] on it from your own threads until it is cancelled: by the next load, or by the end.
    pub fn bindings(mut self, capability: Bindings, load: impl Handler<LoadBindings>) -> Self {
        self.service.handshake.capabilities.bindings = Some(capability);
        self.route(load)
    }

    /// Serves the `inputs` of [`Self::bindings`].
    pub fn binding_read(self, read: impl Handler<ReadBinding>) -> Self {
        self.route(read)
    }

    /// Serves the `outputs` of [`Self::bindings`].
    pub fn binding_write(self, write: impl Handler<WriteBinding>) -> Self {
        self.route(write)
    }

    /// Serves the `services` of [`Self::bindings`].
    pub fn service_call(self, call: impl Handler<CallService>) -> Self {
        self.route(call)
    }

    /// Says what the data of `func invoke` means to your triggers. Without this, it is passed on as a string.
    pub fn manual_trigger(self, fire: impl Handler<ManualTrigger>) -> Self {
        self.route(fire)
    }

    /// Adds a view called `name` to the dashboard of an app that uses [`Self::bindings`].
    pub fn binding_view(mut self, name: &str, show: impl Handler<ShowView>) -> Self {
        self.view = Some(name.to_owned());
        self.route(show)
    }

    /// Runs the app for `func start`, until the request is cancelled.
    pub fn host_launcher(mut self, capability: HostLauncher, run: impl Handler<HostRun>) -> Self {
        self.service.handshake.capabilities.host_launcher = Some(capability);
        self.route(run)
    }

    /// Lets the launcher reload on save. `hold` hears [`HostHold`] in order with requests, and must not block.
    pub fn host_reload(mut self, reload: impl Handler<HostReload>, hold: impl Fn(bool) + 'static) -> Self {
        self.service.on_hold = Some(Box::new(hold));
        self.route(reload)
    }

    /// Lets the launcher hear binding workloads. Both are called in order with requests, and must not block.
    pub fn host_relay(mut self, relay: impl Fn(Relay, Reply) + 'static, lost: impl Fn(BindingsLost) + 'static) -> Self {
        self.service.on_relay = Some(Box::new(relay));
        self.service.on_lost = Some(Box::new(lost));
        self
    }

    /// Lets the launcher serve `func start --list`.
    pub fn host_index(self, index: impl Handler<HostIndex>) -> Self {
        self.route(index)
    }

    /// Adds a subcommand to `func`. `run` also serves the command's own subcommands.
    pub fn command(mut self, command: CommandSpec, run: impl Handler<RunCommand>) -> Self {
        self.commands.insert(command.name.clone(), Arc::new(run));
        self.service.handshake.capabilities.commands.push(command);
        let commands = self.commands.clone();
        self.route(move |context: &Context, request: RunCommand| {
            match request.command.first().and_then(|name| commands.get(name)) {
                Some(run) => run(context, request),
                None => Err(UserError::usage(format!("no command `{}`", request.command.join(" "))).into()),
            }
        })
    }

    /// Answers the CLI until it says `shutdown` or closes stdin. Run by hand, it explains itself instead.
    pub fn serve(mut self) -> ExitCode {
        if let Some(launcher) = &mut self.service.handshake.capabilities.host_launcher {
            launcher.reload = self.service.routes.contains_key(HostReload::METHOD);
            launcher.index = self.service.routes.contains_key(HostIndex::METHOD);
        }
        if let Some(bindings) = &mut self.service.handshake.capabilities.bindings {
            bindings.manual_runs = self.service.routes.contains_key(ManualTrigger::METHOD);
            bindings.view = self.view.take();
        }
        let argument = std::env::args_os().nth(1).unwrap_or_default();
        let outcome = if argument == DESCRIBE_ARGUMENT {
            self.describe()
        } else if io::stdin().is_terminal() || argument == "--help" || argument == "-h" {
            Err(self.explanation())
        } else {
            server::serve(&self.service).and_then(|greeted| if greeted { Ok(()) } else { Err(self.explanation()) })
        };
        match outcome {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                let _ = writeln!(io::stderr(), "{error:#}");
                ExitCode::FAILURE
            }
        }
    }

    fn route<R: Request>(mut self, handler: impl Handler<R>) -> Self {
        self.service.routes.insert(R::METHOD, Route::new(handler));
        self
    }

    fn describe(&self) -> Result<()> {
        let description = self.package().ok_or_else(|| self.explanation())?;
        Ok(writeln!(io::stdout(), "{}", serde_json::to_string(&description)?)?)
    }

    fn explanation(&self) -> anyhow::Error {
        let name = &self.service.handshake.name;
        anyhow::anyhow!(
            "This is the `{name}` workload for `func`, the Azure Functions CLI. It is not run by hand: `func` starts\n\
             it and talks to it in JSON-RPC over stdin and stdout. Install it with `func workload install {name}`."
        )
    }
}
