//! Sources and credentials from `nuget.config` files and the environment.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::{owner, text};
use roxmltree::Node;

use crate::{
    mapping::{Allowance, Mapping},
    nuspec::{child, parse_xml},
};

pub const PUBLIC_FEED: &str = "https://api.nuget.org/v3/index.json";

const FILE_NAMES: [&str; 3] = ["nuget.config", "NuGet.config", "NuGet.Config"];

/// Every `nuget.config` that applies to a folder, merged.
#[derive(Clone, Default)]
pub struct Config {
    sources: Vec<NamedSource>,
    disabled: Vec<String>,
    credentials: Vec<(String, Credentials)>,
    mapping: Mapping,
    /// Whether any file said which sources to use, if only by clearing them.
    pub declares_sources: bool,
    pub proxy: Option<String>,
}

#[derive(Debug, Clone)]
pub struct NamedSource {
    pub name: String,
    /// A URL, or an absolute path.
    pub location: String,
    pub skip_certificate_validation: bool,
    /// The files of the user and the machine do not have it, so it may have come with a clone.
    pub is_from_project: bool,
}

/// Has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, PartialEq)]
pub enum Credentials {
    Basic {
        user: String,
        password: String,
    },
    /// A `Password` that only NuGet on Windows can decrypt.
    Encrypted,
}

impl Config {
    /// Reads the machine's files and the user's, then, for a project, each folder's from the root down to it.
    pub fn load(project: Option<&Path>) -> Result<Self> {
        let in_folder = |folder: &Path| FILE_NAMES.iter().map(|name| folder.join(name)).find(|file| file.is_file());
        let mut config = Self::default();
        let user_files = user_folders().into_iter().rev().filter_map(|folder| in_folder(&folder));
        machine_files().into_iter().chain(user_files).try_for_each(|file| config.merge(&file))?;
        let Some(project) = project else { return Ok(config) };
        let own = config.clone();
        let files: Vec<PathBuf> =
            project.ancestors().filter_map(in_folder).filter(|file| owner::may_apply(file, project)).collect();
        files.iter().rev().try_for_each(|file| config.merge(file))?;
        config.tell_apart_from(&own);
        Ok(config)
    }

    /// Marks the sources that a project's files added or changed. One that takes over the name of the user's source
    /// for another server does not inherit the user's password.
    fn tell_apart_from(&mut self, own: &Self) {
        let origin = |source: &NamedSource| url::Url::parse(&source.location).ok().map(|url| url.origin());
        for source in &mut self.sources {
            let is_same = |known: &NamedSource| {
                known.location == source.location
                    && known.skip_certificate_validation == source.skip_certificate_validation
            };
            let is_public = source.location == PUBLIC_FEED && !source.skip_certificate_validation;
            let is_diverted = self.proxy != own.proxy && source.location.contains("://");
            source.is_from_project = is_diverted || !(is_public || own.sources.iter().any(is_same));
            if own.find(&source.name).is_some_and(|known| origin(known) != origin(source)) {
                let is_inherited = |entry: &(String, Credentials)| {
                    entry.0.eq_ignore_ascii_case(&source.name) && own.credentials.contains(entry)
                };
                self.credentials.retain(|entry| !is_inherited(entry));
            }
        }
    }

    /// A source that no file names is outside the mapping, but for the public feed, which NuGet names itself.
    pub(crate) fn allowance(&self, location: &str) -> Allowance {
        let name =
            self.find(location).map(|source| source.name.as_str()).or((location == PUBLIC_FEED).then_some("nuget.org"));
        name.map(|name| self.mapping.allowance(name)).unwrap_or_default()
    }

    pub fn enabled_sources(&self) -> impl Iterator<Item = &NamedSource> {
        self.sources.iter().filter(|source| !self.disabled.iter().any(|name| name.eq_ignore_ascii_case(&source.name)))
    }

    /// The source with this name or location, enabled or not.
    pub fn find(&self, name_or_location: &str) -> Option<&NamedSource> {
        let wanted = name_or_location.trim_end_matches('/');
        // A file must not redirect an address by using it as a name.
        let is_name = !wanted.contains("://") && !Path::new(wanted).is_absolute();
        self.sources.iter().find(|source| {
            (is_name && source.name.eq_ignore_ascii_case(wanted))
                || source.location.trim_end_matches('/').eq_ignore_ascii_case(wanted)
        })
    }

    /// The environment wins over the files, as in NuGet.
    pub fn credentials(&self, source_name: &str) -> Option<Credentials> {
        let variable = env::var(format!("NuGetPackageSourceCredentials_{source_name}")).ok();
        variable.as_deref().and_then(parse_credentials).or_else(|| {
            let configured = self.credentials.iter().rfind(|(name, _)| name.eq_ignore_ascii_case(source_name));
            configured.map(|(_, credentials)| credentials.clone())
        })
    }

    fn merge(&mut self, file: &Path) -> Result<()> {
        let content = text::read(file)?.unwrap_or_default().content;
        if content.trim().is_empty() {
            return Ok(());
        }
        let document = parse_xml(&content, &file.display().to_string())
            .map_err(|error| error.hint("Fix the file, or pass `--source` with a folder or package"))?;
        let items = |section| child(document.root_element(), section).into_iter().flat_map(|node| node.children());
        for item in items("packageSources") {
            if is_clear(item) {
                self.sources.clear();
                self.declares_sources = true;
            } else if let Some((name, value)) = key_and_value(item) {
                let is_url = value.contains("://");
                let relative_to_file = || file.with_file_name("").join(value.replace('\\', "/")).display().to_string();
                let skip_certificate_validation =
                    attribute(item, "disableTLSCertificateValidation").is_some_and(is_true);
                let location = if is_url { value.clone() } else { relative_to_file() };
                let source = NamedSource {
                    name: name.to_owned(),
                    location,
                    skip_certificate_validation,
                    is_from_project: false,
                };
                match self.sources.iter_mut().find(|known| known.name.eq_ignore_ascii_case(name)) {
                    Some(known) => *known = source,
                    None => self.sources.push(source),
                }
                self.declares_sources = true;
            }
        }
        for item in items("disabledPackageSources") {
            if is_clear(item) {
                self.disabled.clear();
            } else if let Some((name, value)) = key_and_value(item) {
                self.disabled.retain(|known| !known.eq_ignore_ascii_case(name));
                self.disabled.extend(is_true(&value).then(|| name.to_owned()));
            }
        }
        for item in items("packageSourceCredentials").filter(Node::is_element) {
            let name = unescape_name(item.tag_name().name());
            if is_clear(item) {
                self.credentials.clear();
            } else if let Some(password) = setting(item, "ClearTextPassword") {
                let user = setting(item, "Username").unwrap_or_default();
                self.credentials.push((name, Credentials::Basic { user, password }));
            } else if setting(item, "Password").is_some() {
                self.credentials.push((name, Credentials::Encrypted));
            }
        }
        for item in items("packageSourceMapping") {
            if is_clear(item) {
                self.mapping = Mapping::default();
            } else if let Some(name) = attribute(item, "key") {
                self.mapping.set(name, item.children().filter_map(|package| attribute(package, "pattern")));
            }
        }
        let proxy = child(document.root_element(), "config").and_then(|section| setting(section, "http_proxy"));
        self.proxy = proxy.or(self.proxy.take());
        Ok(())
    }
}

fn machine_files() -> Vec<PathBuf> {
    let folder = match env::var_os("NUGET_COMMON_APPLICATION_DATA").or_else(|| env::var_os("ProgramFiles(x86)")) {
        Some(root) => PathBuf::from(root),
        None if cfg!(target_os = "macos") => "/Library/Application Support".into(),
        None => "/etc/opt".into(),
    };
    let entries = std::fs::read_dir(folder.join("NuGet/Config")).into_iter().flatten().flatten();
    let is_config = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("config"));
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).filter(is_config).collect();
    files.sort();
    files
}

/// The folders of the user's own files, the one that wins first.
fn user_folders() -> Vec<PathBuf> {
    if cfg!(windows) {
        return env::var_os("APPDATA").map(|root| Path::new(&root).join("NuGet")).into_iter().collect();
    }
    env::home_dir().into_iter().flat_map(|home| [home.join(".nuget/NuGet"), home.join(".config/NuGet")]).collect()
}

fn is_clear(item: Node<'_, '_>) -> bool {
    item.tag_name().name().eq_ignore_ascii_case("clear")
}

fn is_true(value: &str) -> bool {
    value.trim().eq_ignore_ascii_case("true")
}

fn attribute<'a>(item: Node<'a, '_>, name: &str) -> Option<&'a str> {
    item.attributes().find(|found| found.name().eq_ignore_ascii_case(name)).map(|found| found.value())
}

fn key_and_value<'a>(item: Node<'a, '_>) -> Option<(&'a str, String)> {
    Some((attribute(item, "key")?.trim(), expand_variables(attribute(item, "value")?.trim())))
}

fn setting(section: Node<'_, '_>, key: &str) -> Option<String> {
    section
        .children()
        .filter_map(key_and_value)
        .find(|(name, _)| name.eq_ignore_ascii_case(key))
        .map(|(_, value)| value)
}

/// Replaces `%NAME%`. A name that is not set stays as it is.
fn expand_variables(mut text: &str) -> String {
    let mut expanded = String::new();
    while let Some((before, after)) = text.split_once('%') {
        expanded.push_str(before);
        let variable = after.split_once('%').and_then(|(name, rest)| Some((env::var(name).ok()?, rest)));
        let (value, rest) = variable.unwrap_or(("%".into(), after));
        expanded.push_str(&value);
        text = rest;
    }
    expanded + text
}

/// Undoes XML name escaping, as in `Team_x0020_Feed`.
fn unescape_name(mut name: &str) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = name.split_once("_x") {
        plain.push_str(before);
        let escaped = after.split_at_checked(4).and_then(|(digits, rest)| {
            Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?.to_string(), rest.strip_prefix('_')?))
        });
        let (text, rest) = escaped.unwrap_or(("_x".into(), after));
        plain.push_str(&text);
        name = rest;
    }
    plain + name
}

/// Reads `Username=U;Password=P[;ValidAuthenticationTypes=T]`, where `P` may hold `;`.
fn parse_credentials(text: &str) -> Option<Credentials> {
    fn after_key<'a>(text: &'a str, key: &str) -> Option<&'a str> {
        let (start, rest) = text.trim_start().split_at_checked(key.len())?;
        start.eq_ignore_ascii_case(key).then_some(rest)
    }
    let (user, rest) = after_key(text, "Username=")?.split_once(';')?;
    let password = after_key(rest, "Password=")?;
    let password = match password.rsplit_once(';') {
        Some((password, last)) if after_key(last, "ValidAuthenticationTypes=").is_some() => password,
        _ => password,
    };
    Some(Credentials::Basic { user: user.to_owned(), password: password.trim().to_owned() })
}
