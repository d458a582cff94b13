//! Sending a zip, with the settings that each plan needs to run it. `az` leaves most of those to its caller.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_workload_sdk::{Context, UserError};

use crate::{
    app_settings::{AppSettings, RUN_FROM_PACKAGE},
    az::{FunctionApp, pause},
    site::{Plan, Site},
};

const BUILD_ON_DEPLOY: &str = "SCM_DO_BUILD_DURING_DEPLOYMENT";
const KUDU_PATIENCE: Duration = Duration::from_secs(300);
const ATTEMPTS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// The app runs from the zip, which is read-only.
    Package,
    Unpacked,
    RemoteBuild,
}

pub(crate) struct Deployment<'a> {
    pub(crate) context: &'a Context,
    pub(crate) app: &'a FunctionApp<'a>,
    pub(crate) site: &'a Site,
    pub(crate) method: Method,
}

impl Deployment<'_> {
    pub(crate) fn run(&self, zip: &Path) -> Result<()> {
        if let Err(error) = self.prepare().and_then(|()| self.upload(zip)) {
            self.put_back_package();
            return Err(error);
        }
        // Otherwise the platform would not wake the app for a new trigger. On the other plans, it is told already.
        let scales_by_triggers = matches!(self.site.plan, Plan::Consumption | Plan::Premium) || !self.site.is_linux;
        if scales_by_triggers && !self.goes_to_storage() { self.sync_triggers() } else { Ok(()) }
    }

    /// Here `az` uploads to the app's storage account, points the app at the blob, and syncs the triggers.
    fn goes_to_storage(&self) -> bool {
        self.site.plan == Plan::Consumption && self.site.is_linux && self.method != Method::RemoteBuild
    }

    fn wanted_settings(&self) -> Vec<(&'static str, Option<&'static str>)> {
        let mut wanted = vec![("WEBSITE_RUN_FROM_ZIP", None)];
        if self.goes_to_storage() {
            return wanted;
        }
        let is_flex = self.site.plan == Plan::Flex;
        wanted.push((RUN_FROM_PACKAGE, (self.method == Method::Package && !is_flex).then_some("1")));
        match self.method {
            _ if is_flex => {}
            Method::RemoteBuild => wanted.push((BUILD_ON_DEPLOY, Some("true"))),
            _ if self.site.is_linux => wanted.extend([(BUILD_ON_DEPLOY, Some("false")), ("ENABLE_ORYX_BUILD", None)]),
            _ => wanted.extend(self.site.settings.get(BUILD_ON_DEPLOY).map(|_| (BUILD_ON_DEPLOY, Some("false")))),
        }
        wanted
    }

    fn prepare(&self) -> Result<()> {
        // Read again, since `--publish-local-settings` may have changed them.
        let (current, mut wanted) = (AppSettings::read(self.app)?, self.wanted_settings());
        wanted.retain(|(name, value)| current.get(name) != *value);
        current.update(self.app, &wanted)?;
        for (name, value) in &wanted {
            self.context.info(value.map_or(format!("Removed {name}"), |value| format!("Set {name} to {value}")));
        }
        let is_heeded_by_kudu = !wanted.is_empty() && self.site.plan != Plan::Flex && !self.goes_to_storage();
        self.site.kudu.iter().filter(|_| is_heeded_by_kudu).try_for_each(|host| self.wait_for_kudu(host, &wanted))
    }

    /// Until it has restarted, Kudu refuses the zip, or puts it where the app no longer looks.
    fn wait_for_kudu(&self, host: &str, wanted: &[(&str, Option<&str>)]) -> Result<()> {
        self.context.progress("Waiting for the deployment service to take up the settings");
        let (began, mut failures) = (Instant::now(), 0);
        // Kudu has defaults of its own, so a setting that was removed need only have lost its value.
        let old = |name| self.site.settings.get(name);
        while began.elapsed() < KUDU_PATIENCE {
            match self.app.kudu_settings(host) {
                Ok(seen) => {
                    let is_seen = |&(name, value): &(_, Option<&str>)| match seen[name].as_str() {
                        seen if value.is_some() => seen == value,
                        seen => seen.is_none() || seen != old(name),
                    };
                    if wanted.iter().all(is_seen) {
                        return Ok(());
                    }
                }
                Err(error) if failures == ATTEMPTS => {
                    self.context.warn(format!("cannot tell whether the deployment service has the settings: {error}"));
                    return Ok(());
                }
                Err(_) => failures += 1,
            }
            pause(self.context)?;
        }
        Err(UserError::new("the deployment service did not take up the new settings in five minutes")
            .hint("Restart the app, and publish again")
            .into())
    }

    fn upload(&self, zip: &Path) -> Result<()> {
        self.context.progress(format!("Deploying to {}", self.app.name));
        let is_remote = (self.method == Method::RemoteBuild).to_string();
        let mut command = self.app.command("functionapp deployment source config-zip");
        self.context.run(command.arg("--src").arg(zip).args(["--build-remote", &is_remote, "--output", "none"]))
    }

    /// After a failure, the code that ran before is still where this setting said.
    fn put_back_package(&self) {
        let before = self.site.settings.get(RUN_FROM_PACKAGE);
        if self.goes_to_storage()
            || !self.wanted_settings().iter().any(|&(name, value)| name == RUN_FROM_PACKAGE && value != before)
        {
            return;
        }
        match AppSettings::read(self.app).and_then(|now| now.update(self.app, &[(RUN_FROM_PACKAGE, before)])) {
            Ok(true) => self.context.info(format!("Put {RUN_FROM_PACKAGE} back as it was")),
            Ok(false) => {}
            Err(_) => self
                .context
                .warn(format!("{RUN_FROM_PACKAGE} was changed, so the app may be down until you publish again")),
        }
    }

    fn sync_triggers(&self) -> Result<()> {
        self.context.progress("Syncing triggers");
        let mut attempt = 1;
        // The app is restarting, so the first calls often fail.
        while let Err(error) = self.app.manage("post", "/syncfunctiontriggers", None) {
            if attempt == ATTEMPTS {
                let problem = format!("the code is deployed, but Azure could not read its triggers: {error}");
                return Err(UserError::new(problem).hint("Look in the app's log for why it does not start").into());
            }
            attempt += 1;
            pause(self.context)?;
        }
        Ok(())
    }
}
