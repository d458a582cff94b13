//! `func azure functionapp publish`. Nothing in Azure changes until the zip is made and known to fit the app.

use std::path::Path;

use anyhow::Result;
use func_project::LocalSettings;
use func_workload_sdk::{Context, Options, Packed, UserError};

use crate::{
    az::FunctionApp,
    deploy::{Deployment, Method},
    needs,
    runtime::Runtime,
    settings,
    site::{Plan, Site},
};

const TSCONFIG: &str = "tsconfig.json";
const REMOTE_BUILD: &str = "--remote-build";
const USAGE_ERROR: i32 = 2;
const HOST_VERSION: &str = "FUNCTIONS_EXTENSION_VERSION";

pub(crate) fn run(context: &Context, app: &FunctionApp<'_>, project: &Path, options: &Options) -> Result<()> {
    let publish_settings = || settings::publish(context, app, project, options.flag("overwrite-settings"));
    if options.flag("publish-settings-only") {
        return publish_settings();
    }
    let (local, site) = (LocalSettings::read(project)?, Site::read(app)?);
    let here = match func_stack::project::runtime(project, &local).as_str() {
        // The stack builds only for the isolated worker, whatever the local setting says.
        "dotnet" => Runtime::new("dotnet-isolated", None),
        name => Runtime::new(name, None),
    };
    let method = method(context, &site, &here, options)?;
    let old_host =
        site.settings.get(HOST_VERSION).filter(|version| version.trim_start_matches('~').starts_with(['1', '2', '3']));
    let check = |needed: &Runtime| {
        let problem = match old_host {
            _ if options.flag("force") => return Ok(()),
            _ if !needed.runs_on(&site.runtime) => format!("runs {}, and this is a {needed} app", site.runtime),
            Some(version) => format!("is on version {version} of the Functions host, not 4"),
            None => return Ok(()),
        };
        Err(UserError::new(format!("{} {problem}", app.name))
            .hint("Check the app's name, or pass `--force` to change the app in Azure to fit"))
    };
    check(&here)?;

    let staging = tempfile::tempdir()?;
    let zip = staging.path().join("app.zip");
    let target = if here.runs_on(&site.runtime) { &site.runtime } else { &here };
    let mut arguments = pack_arguments(&here, target, &site, method, options);
    // A project may pin the first release of the Python stack, which packs for a remote build only this way.
    if arguments == [REMOTE_BUILD] && here.name != "dotnet-isolated" && !knows_remote_build(context, project)? {
        arguments = vec!["--no-build"];
    }
    context.run(func_stack::func(context).arg("pack").arg(project).arg("--output").arg(&zip).args(arguments))?;
    if method == Method::RemoteBuild && project.join(TSCONFIG).is_file() {
        require_sources(context, project)?;
    }
    let needed = needs::of_zip(context, project, &here.name, &zip)?;
    check(&needed)?;
    needs::check_handler(project, &zip, site.is_linux)?;
    if let Some(wish) = needs::unmet_wish(project, &local, &site.runtime).filter(|_| here.name == site.runtime.name) {
        context.warn(format!("{wish}, but {} runs {}", app.name, site.runtime));
    }
    if site.has_own_image {
        context.warn(format!("{} runs a container image, and code inside that image is not replaced", app.name));
    }

    if options.flag("publish-local-settings") {
        publish_settings()?;
    }
    if !needed.runs_on(&site.runtime) {
        site.change_runtime(app, &needed)?;
        context.info(format!(
            "Changed {} from {} to {} {}",
            app.name,
            site.runtime,
            needed.name,
            needed.version_or_usual()
        ));
    }
    if let Some(version) = old_host {
        site.settings.update(app, &[(HOST_VERSION, Some("~4"))])?;
        context.info(format!("Changed {HOST_VERSION} from {version} to ~4"));
    }
    Deployment { context, app, site: &site, method }.run(&zip)?;
    context.info(format!(
        "Deployed to {}{}",
        app.name,
        app.slot.map(|slot| format!(", slot {slot}")).unwrap_or_default()
    ));
    Ok(())
}

fn method(context: &Context, site: &Site, here: &Runtime, options: &Options) -> Result<Method, UserError> {
    if here.name == "python" && !site.is_linux {
        return Err(UserError::new("the app in Azure is on Windows, which runs no Python apps")
            .hint("Create a function app on Linux"));
    }
    let local = if options.flag("nozip") { Method::Unpacked } else { Method::Package };
    match options.string("build") {
        Some("remote") if ["java", "powershell", "custom"].contains(&here.name.as_str()) => {
            context.warn(format!("Azure does not build {here} apps, so `--build remote` has no effect"));
            Ok(local)
        }
        Some("remote") if site.plan == Plan::Premium && !site.is_linux => {
            Err(UserError::new("a Premium plan on Windows has no remote build").hint("Leave out `--build remote`"))
        }
        Some("remote") => Ok(Method::RemoteBuild),
        _ => Ok(local),
    }
}

fn pack_arguments<'a>(
    here: &Runtime,
    target: &'a Runtime,
    site: &Site,
    method: Method,
    options: &Options,
) -> Vec<&'a str> {
    let is_python = here.name == "python" || (here.name.is_empty() && target.name == "python");
    let is_changing = target.name != site.runtime.name;
    match method {
        Method::RemoteBuild if is_python || here.name == "dotnet-isolated" => vec![REMOTE_BUILD],
        _ if options.flag("no-build") => vec!["--no-build"],
        _ if is_python && (target.version.is_some() || is_changing) => {
            vec!["--python-version", target.version_or_usual()]
        }
        _ => Vec::new(),
    }
}

fn knows_remote_build(context: &Context, project: &Path) -> Result<bool> {
    let listed =
        context.capture(func_stack::func(context).args(["pack", "--list", REMOTE_BUILD]).arg(project), None)?;
    Ok(listed.status.code() != Some(USAGE_ERROR))
}

/// Azure runs the build again, which fails, or deletes the output, without its inputs.
fn require_sources(context: &Context, project: &Path) -> Result<()> {
    let mut list = func_stack::func(context);
    list.args(["pack", "--list", "--json", "--no-build"]).arg(project);
    let listed: Packed = serde_json::from_slice(&func_stack::output_of(context, &mut list, None)?)?;
    let Some(left_out) = listed.excluded.iter().find(|left_out| left_out.path == TSCONFIG) else { return Ok(()) };
    Err(UserError::new(format!("a remote build needs {TSCONFIG}, which is left out by {}", left_out.rule))
        .hint("Leave out `--build remote`, or take it and `*.ts` out of .funcignore")
        .into())
}
