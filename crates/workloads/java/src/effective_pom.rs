//! Reads a layout from Maven's effective POM, in which parents, profiles and properties are already applied.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use func_workload_sdk::{UserError, strings};
use roxmltree::{Document, Node};

use crate::layout::{Javac, Layout, Module};

const AZURE_PLUGIN: &str = "azure-functions-maven-plugin";
const COMPILER_PLUGIN: &str = "maven-compiler-plugin";
const BOOT_PLUGIN: &str = "spring-boot-maven-plugin";
/// Goals that neither make sources nor change classes, whichever phase they run in.
const HARMLESS_GOALS: [&str; 17] = [
    "check",
    "clean",
    "copy-dependencies",
    "enforce",
    "integration-test",
    "jar",
    "jar-no-fork",
    "package",
    "prepare-agent",
    "repackage",
    "report",
    "resources",
    "shade",
    "single",
    "test-jar",
    "testCompile",
    "verify",
];
/// A goal in one of these phases runs after the classes are final, or never.
const LATE_PHASES: [&str; 8] = ["test", "package", "verify", "install", "deploy", "site", "clean", "none"];
/// The compiler's settings that [`javac`] carries over, or that do not bear on the classes.
const KNOWN_SETTINGS: [&str; 15] = [
    "compilerArgs",
    "compilerVersion",
    "debug",
    "enablePreview",
    "encoding",
    "parameters",
    "proc",
    "release",
    "showDeprecation",
    "showWarnings",
    "source",
    "target",
    "testRelease",
    "testSource",
    "testTarget",
];

/// `lists` holds the output of `dependency:list` for each module.
pub(crate) fn read(file: &Path, lists: &Path, app_folder: &Path) -> Result<Layout> {
    let content = String::from_utf8_lossy(&fs_err::read(file)?).into_owned();
    let document = Document::parse(&content).context("cannot read Maven's effective POM")?;
    let root = document.root_element();
    let all = if root.has_tag_name("projects") { elements(root).collect() } else { vec![root] };
    let projects: Vec<Node<'_, '_>> = all.into_iter().filter(|pom| text(*pom, "packaging") != Some("pom")).collect();
    let app = *projects.last().ok_or_else(|| {
        UserError::new("no module of this build is a function app")
            .hint("The app's module needs a host.json beside its pom.xml")
    })?;
    let plugin = plugin(app, AZURE_PLUGIN);
    let file_setting = |name: &str| {
        let configured = plugin.and_then(|plugin| text(plugin, &format!("configuration/{name}")));
        configured.or_else(|| text(app, &format!("properties/functions.{name}"))).map(|path| app_folder.join(path))
    };
    Ok(Layout {
        modules: projects.iter().map(|pom| module(*pom, lists)).collect::<Result<_>>()?,
        classpath: dependencies(app, lists, &["compile", "runtime"])?,
        is_packaged: plugin.is_some_and(|plugin| executions(plugin).flat_map(goals).any(|goal| goal == "package")),
        azure_java: plugin.and_then(|plugin| text(plugin, "configuration/runtime/javaVersion")).map(str::to_owned),
        host_json: file_setting("hostJson"),
        local_settings: file_setting("localSettingsJson"),
    })
}

fn module(pom: Node<'_, '_>, lists: &Path) -> Result<Module> {
    let output = text(pom, "build/outputDirectory").context("Maven's effective POM has no output folder")?;
    let resources = below(pom, "build/resources").filter_map(|resource| text(resource, "directory"));
    let moves_resources = below(pom, "build/resources").any(|resource| text(resource, "targetPath").is_some());
    let classpath = dependencies(pom, lists, &["compile", "provided", "system"])?;
    Ok(Module {
        outputs: vec![output.into()],
        packaged: None,
        resources: resources.map(PathBuf::from).collect(),
        manifest: manifest(pom),
        finds_start_class: plugin(pom, BOOT_PLUGIN)
            .is_some_and(|plugin| executions(plugin).flat_map(goals).any(|goal| goal == "repackage")),
        javac: javac(pom, classpath).filter(|_| !moves_resources && only_compiles(pom)),
    })
}

/// Lines are like `group:name:jar:1.0:compile:/path/name-1.0.jar (optional) -- module name`.
fn dependencies(pom: Node<'_, '_>, lists: &Path, scopes: &[&str]) -> Result<Vec<PathBuf>> {
    let name = ["groupId", "artifactId"].map(|part| text(pom, part).unwrap_or_default()).join("_");
    let list = String::from_utf8_lossy(&fs_err::read(lists.join(name))?).into_owned();
    let file = |line: &str| {
        let line = line.split(" -- module ").next()?.split('\u{1b}').next()?.trim().trim_end_matches(" (optional)");
        let (_, after_name) = line.split_once(':')?.1.split_once(':')?;
        let (_, path) = scopes.iter().find_map(|scope| after_name.split_once(&format!(":{scope}:")))?;
        (!after_name.starts_with("pom:")).then(|| PathBuf::from(path))
    };
    Ok(list.lines().filter_map(file).collect())
}

fn only_compiles(pom: Node<'_, '_>) -> bool {
    let is_harmless = |execution: Node<'_, '_>| {
        text(execution, "id") == Some("default-compile")
            || text(execution, "phase").is_some_and(|phase| LATE_PHASES.iter().any(|late| phase.contains(late)))
            || goals(execution).all(|goal| HARMLESS_GOALS.contains(&goal))
    };
    below(pom, "build/plugins").flat_map(executions).all(is_harmless)
}

/// What the compiler plug-in would run, or `None` if it has a setting that is not known here.
fn javac(pom: Node<'_, '_>, classpath: Vec<PathBuf>) -> Option<Javac> {
    let execution =
        executions(plugin(pom, COMPILER_PLUGIN)?).find(|own| text(*own, "id") == Some("default-compile"))?;
    let properties = below(pom, "properties").filter_map(|node| node.tag_name().name().strip_prefix("maven.compiler."));
    let configured = below(execution, "configuration").map(|node| node.tag_name().name());
    let mut names = properties.filter(|name| !name.contains("plugin") && !name.contains("version")).chain(configured);
    if text(execution, "phase") != Some("compile") || names.any(|name| !KNOWN_SETTINGS.contains(&name)) {
        return None;
    }
    let setting = |name: &str| {
        text(execution, &format!("configuration/{name}"))
            .or_else(|| text(pom, &format!("properties/maven.compiler.{name}")))
    };
    let mut options = match setting("release") {
        Some(release) => strings(["--release", release]),
        None => strings(["-source", setting("source")?, "-target", setting("target")?]),
    };
    let encoding = setting("encoding").or_else(|| text(pom, "properties/project.build.sourceEncoding"));
    options.extend(encoding.into_iter().flat_map(|encoding| strings(["-encoding", encoding])));
    options.extend(setting("proc").map(|mode| format!("-proc:{mode}")));
    for (name, default, flag) in [
        ("debug", "true", "-g"),
        ("parameters", "false", "-parameters"),
        ("enablePreview", "false", "--enable-preview"),
    ] {
        options.extend((setting(name).unwrap_or(default) == "true").then(|| flag.to_owned()));
    }
    options.extend(strings(below(execution, "configuration/compilerArgs").filter_map(|node| text(node, ""))));
    let sources = vec![text(pom, "build/sourceDirectory")?.into()];
    Some(Javac { program: None, sources, options, classpath, processors: Vec::new() })
}

/// Frameworks find the app's main class here.
fn manifest(pom: Node<'_, '_>) -> BTreeMap<String, String> {
    let within = |name: &str| plugin(pom, name).into_iter().flat_map(|plugin| plugin.descendants());
    let main_class =
        |name: &str| within(name).filter(|node| node.has_tag_name("mainClass")).find_map(|node| text(node, ""));
    let entries = within("maven-jar-plugin").filter(|node| node.has_tag_name("manifestEntries")).flat_map(elements);
    let named = [
        ("Main-Class", main_class("maven-shade-plugin").or_else(|| main_class("maven-jar-plugin"))),
        ("Start-Class", main_class(BOOT_PLUGIN)),
    ];
    let all = entries.map(|entry| (entry.tag_name().name(), text(entry, ""))).chain(named);
    all.filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned()))).collect()
}

fn plugin<'a, 'i>(pom: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    below(pom, "build/plugins").find(|plugin| text(*plugin, "artifactId") == Some(name))
}

fn executions<'a, 'i>(plugin: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    below(plugin, "executions")
}

fn goals<'a>(execution: Node<'a, '_>) -> impl Iterator<Item = &'a str> {
    below(execution, "goals").filter_map(|goal| text(goal, ""))
}

fn elements<'a, 'i>(node: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(Node::is_element)
}

fn at<'a, 'i>(node: Node<'a, 'i>, path: &str) -> Option<Node<'a, 'i>> {
    path.split_terminator('/').try_fold(node, |node, name| elements(node).find(|child| child.tag_name().name() == name))
}

fn below<'a, 'i>(node: Node<'a, 'i>, path: &str) -> impl Iterator<Item = Node<'a, 'i>> + use<'a, 'i> {
    at(node, path).into_iter().flat_map(elements)
}

/// A value that is only an undefined property counts as none, as it does for Maven.
fn text<'a>(node: Node<'a, '_>, path: &str) -> Option<&'a str> {
    let is_undefined = |text: &str| text.starts_with("${") && text.ends_with('}');
    at(node, path)?.text().map(str::trim).filter(|text| !text.is_empty() && !is_undefined(text))
}
