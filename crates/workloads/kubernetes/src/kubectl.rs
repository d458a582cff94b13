//! Calls to `kubectl`.

use std::{path::PathBuf, process::Command};

use anyhow::Result;
use func_workload_sdk::{Context, Options, Stream, UserError};

pub(crate) struct Kubectl<'a> {
    context: &'a Context,
    program: PathBuf,
    namespace: Option<&'a str>,
}

impl<'a> Kubectl<'a> {
    pub(crate) fn find(context: &'a Context, options: &'a Options) -> Result<Self> {
        let program = func_stack::find_tool("kubectl", "kubectl from https://kubernetes.io/docs/tasks/tools")?;
        Ok(Self { context, program, namespace: options.string("namespace") })
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command.args(self.namespace.into_iter().flat_map(|namespace| ["--namespace", namespace])).args(arguments);
        command
    }

    /// Nothing if the Secret is not there yet, or the user may not read it.
    pub(crate) fn keys_of_secret(&self, name: &str) -> Option<Vec<String>> {
        let only_keys = "--output=go-template={{range $key, $_ := .data}}{{$key}} {{end}}";
        let output = func_stack::output_of(self.context, &mut self.command(&["get", "secret", name, only_keys]), None);
        let keys: Vec<String> = String::from_utf8(output.ok()?).ok()?.split_whitespace().map(str::to_owned).collect();
        (!keys.is_empty()).then_some(keys)
    }

    pub(crate) fn apply(&self, manifests: String) -> Result<()> {
        // On stdin, since they hold the settings. Server-side, so that no annotation keeps a copy of those.
        let arguments = ["apply", "--server-side", "--force-conflicts", "--field-manager=func", "--filename", "-"];
        let output = self.context.capture(&mut self.command(&arguments), Some(manifests.into()))?;
        self.context.output(Stream::Stdout, String::from_utf8_lossy(&output.stdout));
        let complaint = String::from_utf8_lossy(&output.stderr);
        if output.status.success() {
            complaint.lines().for_each(|line| self.context.warn(line.trim_start_matches("Warning: ")));
            return Ok(());
        }
        let error = UserError::new(format!("`kubectl` failed ({}):\n{}", output.status, complaint.trim_end()));
        Err(match complaint.contains("no matches for kind \"ScaledObject\"") {
            true => error.hint("Install KEDA in the cluster, from https://keda.sh, and deploy again"),
            false => error,
        }
        .into())
    }

    /// Deletes the objects of these kinds, and the ScaledObjects, that the selectors match.
    pub(crate) fn delete(&self, kinds: &str, selectors: &[&str]) -> Result<()> {
        // It fails while any API of the cluster is down, yet lists the others; `delete` reports a real failure.
        let mut list = self.command(&["api-resources", "--api-group=keda.sh", "--output=name"]);
        let has_keda = !self.context.capture(&mut list, None)?.stdout.trim_ascii().is_empty();
        let kinds = if has_keda { format!("scaledobjects.keda.sh,{kinds}") } else { kinds.to_owned() };
        self.context.run(self.command(&["delete", &kinds]).args(selectors))
    }
}
