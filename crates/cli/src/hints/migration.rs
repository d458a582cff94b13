//! Where each command of Core Tools v4 went.

use func_protocol::UserError;

enum Fate {
    /// The alias of the bundled workload that provides it.
    Workload(&'static str),
    /// What to use instead.
    Gone(&'static str),
}

use Fate::{Gone, Workload};

const BUNDLES: &str = "The native host needs no extensions or bundles. For Microsoft's host, name a bundle under \
                       `extensionBundle` in host.json; `func start --host host-microsoft` says how to install it";
const LOGS: &str = "Use `az webapp log tail --name <app> --resource-group <group>`";
const PUBLISHING_USER: &str = "Use `az functionapp deployment user show` or `az functionapp deployment user set`";

/// The longest command that matches applies.
const COMMANDS: &[(&str, Fate)] = &[
    ("azure", Workload("azure")),
    ("azure account", Gone("Use `az account list` or `az account set`")),
    ("azure functionapp enable-git-repo", Gone("Use `az functionapp deployment source config-local-git`")),
    ("azure functionapp list", Gone("Use `az functionapp list`")),
    ("azure functionapp logstream", Gone(LOGS)),
    ("azure get-publish-username", Gone(PUBLISHING_USER)),
    ("azure login", Gone("Use `az login`")),
    ("azure logout", Gone("Use `az logout`")),
    ("azure set-publish-password", Gone(PUBLISHING_USER)),
    ("azure set-publish-username", Gone(PUBLISHING_USER)),
    (
        "azure storage",
        Gone("Use `az storage account list` or `az storage account show-connection-string`, then `func settings add`"),
    ),
    ("azure subscriptions", Gone("Use `az account list` or `az account set`")),
    (
        "azurecontainerapps",
        Gone("Use `az containerapp up`, or `az functionapp create --environment <environment> --image <image>`"),
    ),
    ("bundles", Gone(BUNDLES)),
    ("deploy", Gone("Use `func kubernetes deploy` or `func azure functionapp publish`")),
    ("durable", Workload("durable")),
    (
        "durable delete-task-hub",
        Gone("Delete the hub's queues, tables and containers with `az storage`, or clear Azurite's folder"),
    ),
    ("eventgrid", Workload("eventgrid")),
    ("eventhubs", Workload("messaging")),
    ("extensions", Gone(BUNDLES)),
    ("getextensionbundlepath", Gone("Use `func workload which bundles`")),
    ("invoke", Workload("host")),
    ("kubernetes", Workload("kubernetes")),
    (
        "kubernetes install",
        Gone("Install KEDA with `helm install keda kedacore/keda --namespace keda --create-namespace`"),
    ),
    ("kubernetes logs", Gone("Use `kubectl logs deployment/<name>`")),
    ("kubernetes remove", Gone("Remove KEDA with `helm uninstall keda --namespace keda`")),
    ("logs", Gone("Use `kubectl logs deployment/<name>`")),
    ("mcp", Workload("mcp")),
    ("profile", Gone("Pin versions with `func workload pin`")),
    ("quickstart", Gone("Use `func init`, then `func new`")),
    ("servicebus", Workload("messaging")),
    (
        "settings encrypt",
        Gone("Use a secret store, and pass its values in the environment or with `func start --env-file`"),
    ),
];

const FLAGS: [(&str, &str); 3] = [
    ("--configuration-profile", "Set `configurationProfile` in host.json after `func init`"),
    ("--csx", "C# scripts are not supported; use the isolated worker"),
    (
        "--password",
        "Convert the PFX file with `openssl pkcs12 -in cert.pfx -out cert.pem -nodes`, and pass that to `--cert`",
    ),
];

/// What to do in place of a flag of v4 that is gone.
pub(crate) fn for_flag(flag: &str) -> Option<&'static str> {
    FLAGS.iter().find(|(gone, _)| *gone == flag).map(|(_, instead)| *instead)
}

/// The command that people who guess at a name mean.
pub(crate) fn for_guess(name: &str) -> Option<&'static str> {
    Some(match name {
        "install" => "workload install",
        "update" | "upgrade" => "workload update",
        "publish" => "azure functionapp publish",
        "serve" | "dev" => "start",
        "build" => "pack",
        _ => return None,
    })
}

/// What to tell someone who typed these words, which name no command here. `is_installed` says whether a workload
/// provides the first of them already, so that advice to install one is not given.
pub(crate) fn advice(words: &[&str], is_installed: bool) -> Option<UserError> {
    let was_typed = |command: &str| {
        command
            .split(' ')
            .enumerate()
            .all(|(position, word)| words.get(position).is_some_and(|typed| typed.eq_ignore_ascii_case(word)))
    };
    match COMMANDS.iter().filter(|(command, _)| was_typed(command)).max_by_key(|(command, _)| command.len())? {
        (_, Workload(_)) if is_installed => None,
        (command @ "invoke", Workload(alias)) => Some(
            UserError::new(format!("`{command}` comes with the native host"))
                .hint(format!("Run `func workload install {alias}`")),
        ),
        (command @ ("eventgrid" | "eventhubs" | "mcp" | "servicebus"), Workload(alias)) => Some(
            UserError::new(format!("`{command}` comes with a workload"))
                .hint(format!("Run `func workload install {alias}`")),
        ),
        (command, Workload(alias)) => Some(UserError::new(format!(
            "'{command}' is now provided by a workload. Install it with 'func workload install {alias}'."
        ))),
        (command, Gone(instead)) => {
            Some(UserError::new(format!("'{command}' is not part of this version of func")).hint(*instead))
        }
    }
}
