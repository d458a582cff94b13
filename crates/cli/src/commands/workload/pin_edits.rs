//! `func workload pin` and `unpin`.

use anyhow::Result;
use func_files::FileLock;
use func_nuget::{PackageId, Version};
use func_project::{FUNC_JSON, FuncJson};
use func_protocol::UserError;
use func_store::{Candidate, Catalog, SetVersion, Sources};
use serde_json::json;

use super::change::SOURCES;
use crate::{
    args::workload::PinArgs,
    edit_lock,
    hints::{pins, stacks::NATIVE_HOST},
    session::Session,
    trust,
    ui::{self, progress::waiting_for},
};

/// The `func.json` in effect, or a new one at the project's root, with what it takes to tell which pin is whose.
struct Editor {
    file: FuncJson,
    project: Catalog,
    /// A project that is isolated from the user's home still pins what the user has.
    user: Catalog,
    sources: Sources,
    _editing: Option<FileLock>,
}

impl Editor {
    async fn open(session: &Session) -> Result<Self> {
        let project = session.catalog()?;
        let path = match &project.func_json {
            Some(file) => file.path.clone(),
            None => func_project::find_root(&session.directory).join(FUNC_JSON),
        };
        let _editing = edit_lock::acquire(&path.with_file_name("")).await?;
        let user = Catalog::with_pins(session.home.clone(), None)?;
        Ok(Self { file: FuncJson::read(path)?, project, user, sources: session.sources(&[])?, _editing })
    }

    fn installed(&self, name: &str) -> Result<Option<(&Catalog, &PackageId)>, UserError> {
        match self.project.resolve(name)? {
            Some(id) => Ok(Some((&self.project, id))),
            None => Ok(self.user.resolve(name)?.map(|id| (&self.user, id))),
        }
    }

    /// In a fresh clone, only a source knows what an alias stands for. If none can say, the name will do.
    async fn package(&self, name: &str) -> Result<PackageId, UserError> {
        match self.installed(name)? {
            Some((_, id)) => Ok(id.clone()),
            None if name.contains('.') => name.parse(),
            None => waiting_for(SOURCES, self.sources.resolve(name, false)).await.or_else(|_| name.parse()),
        }
    }

    /// The package that `name` stands for, and the keys of the pins that already stand for it.
    async fn pins_of(&self, name: &str) -> Result<(PackageId, Vec<PackageId>)> {
        let (id, is_installed) = (self.package(name).await?, self.installed(name)?.is_some());
        let mut keys = Vec::new();
        for key in self.file.pins.iter().map(|pin| &pin.name) {
            let is_knowable = !is_installed || matches!(self.installed(key.as_str()), Ok(Some(_)));
            if *key == id
                || key.as_str().eq_ignore_ascii_case(name)
                || (is_knowable && self.package(key.as_str()).await.is_ok_and(|other| other == id))
            {
                keys.push(key.clone());
            }
        }
        Ok((id, keys))
    }

    fn active_version(&self, name: &str) -> Result<Version, UserError> {
        let versions = self.installed(name)?.map(|(catalog, id)| catalog.versions(id)).unwrap_or_default();
        let active = versions.iter().map(|installed| installed.entry).find(|entry| entry.active);
        active.filter(|entry| entry.link.is_none()).map(|entry| entry.package_version.clone()).ok_or_else(|| {
            UserError::new(format!("`{name}` has no installed version to pin"))
                .hint(format!("Pass `--version`, or run `func workload install {name}` first"))
        })
    }

    fn set_in_effect(&self) -> Result<Version, UserError> {
        match self.project.set_version() {
            SetVersion::Set(version) => Ok(version),
            SetVersion::Fingerprint(_) => Err(UserError::new("the versions in effect belong to no workload set")
                .hint("Name one, as in `--set 5.0.0.1`, or make one with `func workload set create`")),
        }
    }
}

pub(super) async fn pin(session: &Session, args: &PinArgs, as_json: bool) -> Result<()> {
    let mut editor = Editor::open(session).await?;
    let (subject, version) = match &args.id {
        Some(name) => {
            let version = args.version.clone().map_or_else(|| editor.active_version(name), Ok)?;
            let (id, mut keys) = editor.pins_of(name).await?;
            let key = keys.pop().unwrap_or(id);
            keys.iter().try_for_each(|twin| editor.file.unpin(twin).map(drop))?;
            editor.file.pin(&key, &version, args.roll_forward)?;
            (key.to_string(), version)
        }
        None => {
            let version = args.set.clone().flatten().or(args.version.clone());
            let version = version.map_or_else(|| editor.set_in_effect(), Ok)?;
            editor.file.pin_set(&version)?;
            ("workloadSet".to_owned(), version)
        }
    };
    let file = &editor.file;
    file.save()?;
    if as_json {
        ui::json(&json!({ "path": file.path, "pinned": subject, "version": version }))?;
    } else {
        ui::done("Pinned", format_args!("{subject} to {version} in {}", file.path.display()));
    }
    let after = Catalog::load(session.home.clone(), &session.directory)?;
    let is_unmet = |name: &String| after.named(name).and_then(|candidate| candidate.select()).is_err();
    if args.id.as_ref().map_or(after.missing_set().is_some(), is_unmet) {
        ui::hint("That version is not installed here; run `func workload restore`");
    }
    pins::misspelt(&after).iter().for_each(ui::warn);
    let pinned = args.id.as_ref().and_then(|name| after.named(name).ok());
    if pinned.is_some_and(|stack| stack.entry().capabilities().worker.is_some()) {
        offer_host(editor, &after, args, as_json).await?;
    }
    Ok(())
}

/// `restore` installs only what is pinned, and `func start` needs a host beside the stack.
async fn offer_host(mut editor: Editor, catalog: &Catalog, args: &PinArgs, as_json: bool) -> Result<()> {
    let (file, candidates) = (&editor.file, catalog.candidates());
    let host = file.host.clone().unwrap_or_else(|| NATIVE_HOST.to_owned());
    let (pinned, unpinned): (Vec<_>, Vec<_>) =
        candidates.iter().map(Candidate::entry).partition(|entry| catalog.is_pinned(&entry.package_id));
    let has_host = pinned.iter().any(|entry| entry.capabilities().host_launcher.is_some())
        || file.pins.iter().any(|pin| pin.name.as_str().trim_start_matches(pins::FIRST_PARTY_PREFIX) == host);
    if has_host || file.workload_set.is_some() {
        return Ok(());
    }
    let need = "`func start` also needs a host, and `func workload restore` installs only what is pinned";
    match editor.active_version(&host) {
        Ok(version) if !as_json && trust::confirm(&format!("{need}\nPin {host} {version} too?")).await? => {
            let id = editor.package(&host).await?;
            editor.file.pin(&id, &version, args.roll_forward)?;
            editor.file.save()?;
            ui::done("Pinned", format_args!("{id} to {version} in {}", editor.file.path.display()));
        }
        Ok(_) => ui::hint(&format!("{need}; run `func workload pin {host}`")),
        Err(_) => ui::hint(&format!("{need}; run `func workload install {host}`, then `func workload pin {host}`")),
    }
    let bindings = unpinned.iter().filter(|entry| entry.capabilities().bindings.is_some());
    let bindings: Vec<&str> = bindings.map(|entry| entry.short_name()).collect();
    if !bindings.is_empty() {
        ui::hint(&format!("Pin these too if the app uses their bindings: {}", bindings.join(", ")));
    }
    Ok(())
}

/// Removes the pin of a workload, or without a name, of the set.
pub(super) async fn unpin(session: &Session, name: Option<&str>, as_json: bool) -> Result<()> {
    let mut editor = Editor::open(session).await?;
    let mut removed = name.is_none() && editor.file.unpin_set()?;
    if let Some(name) = name.filter(|_| !editor.file.pins.is_empty()) {
        for key in editor.pins_of(name).await?.1 {
            removed |= editor.file.unpin(&key)?;
        }
    }
    let (file, subject) = (&editor.file, name.unwrap_or("the workload set"));
    if removed {
        file.save()?;
    }
    match (as_json, removed) {
        (true, _) => ui::json(&json!({ "path": file.path, "removed": removed }))?,
        (false, true) => ui::done("Unpinned", format_args!("{subject} in {}", file.path.display())),
        (false, false) => ui::status(format_args!("Nothing pins {subject} here")),
    }
    Ok(())
}
