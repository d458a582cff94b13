//! The version of its runtime that an app needs, read from what was built wherever that tells.

use std::{
    fs::File,
    io::{Cursor, Read, Seek},
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::jsonc::Document;
use func_project::{HostJson, LocalSettings, Section};
use func_workload_sdk::{Context, UserError};
use serde_json::Value;
use zip::ZipArchive;

use crate::runtime::Runtime;

pub(crate) fn of_zip(context: &Context, project: &Path, runtime: &str, zip: &Path) -> Result<Runtime> {
    let mut zip = ZipArchive::new(File::open(zip)?)?;
    // A folder of build output has no project file or settings to tell by.
    let is_built_dotnet = runtime.is_empty() && zip.index_for_name("worker.config.json").is_some();
    let runtime = if is_built_dotnet { "dotnet-isolated" } else { runtime };
    let version = match runtime {
        "dotnet-isolated" => built_dotnet(&mut zip).or_else(|| planned_dotnet(context, project)),
        "java" => java(&mut zip),
        "python" => zip.file_names().find_map(python_of_extension_module),
        _ => None,
    };
    Ok(Runtime::new(runtime, version.as_deref()))
}

/// Refuses a custom handler that was compiled for the other operating system.
pub(crate) fn check_handler(project: &Path, zip: &Path, is_linux: bool) -> Result<()> {
    let host_json = HostJson::read(project)?;
    let Some(handler) = host_json.get("customHandler:description:defaultExecutablePath") else { return Ok(()) };
    let start = read(&mut ZipArchive::new(File::open(zip)?)?, handler.trim_start_matches("./"), 4);
    let (built_for, in_azure) = match start.as_deref() {
        Some(b"\x7fELF") if !is_linux => ("Linux", "Windows"),
        Some([b'M', b'Z', ..]) if is_linux => ("Windows", "Linux"),
        _ => return Ok(()),
    };
    Err(UserError::new(format!("`{handler}` is built for {built_for}, and the app in Azure is on {in_azure}"))
        .hint(format!("Build it for {in_azure}, and pass `--no-build`"))
        .into())
}

/// What the project only asks for. Such an app may well run on another version, so this is for a warning.
pub(crate) fn unmet_wish(project: &Path, local: &LocalSettings, in_azure: &Runtime) -> Option<String> {
    let version = in_azure.version.as_deref()?;
    match in_azure.name.as_str() {
        "node" => {
            let manifest = Document::read_or_empty(&project.join("package.json")).ok()?.root;
            let range = manifest.get("engines")?["node"].as_str()?;
            let parse = |text| nodejs_semver::Range::parse(text).ok();
            (!parse(range)?.allows_any(&parse(version)?)).then(|| format!("package.json asks for Node {range}"))
        }
        "powershell" => {
            let mut values = local.entries(Section::Values).into_iter();
            let (_, wish) = values.find(|(name, _)| name == "FUNCTIONS_WORKER_RUNTIME_VERSION")?;
            (wish != version).then(|| format!("local.settings.json asks for PowerShell {wish}"))
        }
        _ => None,
    }
}

fn read(zip: &mut ZipArchive<impl Read + Seek>, name: &str, limit: u64) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    zip.by_name(name).ok()?.take(limit).read_to_end(&mut content).ok().map(|_| content)
}

fn at_root(zip: &ZipArchive<File>, suffix: &str) -> Vec<String> {
    zip.file_names().filter(|name| name.ends_with(suffix) && !name.contains('/')).map(str::to_owned).collect()
}

/// `net8.0` as `8.0`. The .NET Framework's `net48` has no such version.
fn dotnet_version(framework: &str) -> Option<String> {
    Some(framework.trim().strip_prefix("net")?.to_owned()).filter(|version| version.contains('.'))
}

fn built_dotnet(zip: &mut ZipArchive<File>) -> Option<String> {
    let configs = at_root(zip, ".runtimeconfig.json");
    let mut json = |name: &str| serde_json::from_slice::<Value>(&read(zip, name, 1 << 20)?).ok();
    // A project that the app refers to may bring such a file too.
    let worker = json("worker.config.json").unwrap_or_default();
    let assembly = worker["description"]["defaultWorkerPath"].as_str().and_then(|path| path.strip_suffix(".dll"));
    let own = assembly.and_then(|assembly| json(&format!("{assembly}.runtimeconfig.json")));
    dotnet_version(own.or_else(|| json(configs.first()?))?["runtimeOptions"]["tfm"].as_str()?)
}

/// For a remote build. MSBuild knows best, but such a build needs no SDK here.
fn planned_dotnet(context: &Context, project: &Path) -> Option<String> {
    let is_project = |path: &PathBuf| path.extension().is_some_and(|kind| kind == "csproj" || kind == "fsproj");
    let file = std::fs::read_dir(project).ok()?.flatten().map(|entry| entry.path()).find(is_project)?;
    let evaluated = || {
        let mut dotnet = func_stack::tool("dotnet", "").ok()?;
        let ask = dotnet.arg("msbuild").arg(&file).arg("-getProperty:TargetFramework").current_dir(project);
        dotnet_version(str::from_utf8(&func_stack::output_of(context, ask, None).ok()?).ok()?.lines().last()?)
    };
    let written = || {
        let text = func_files::text::read(&file).ok()??.content;
        dotnet_version(text.split_once("<TargetFramework>")?.1.split_once('<')?.0)
    };
    evaluated().or_else(written)
}

/// A class file states the oldest Java that can load it.
fn java(zip: &mut ZipArchive<File>) -> Option<String> {
    let jars = at_root(zip, ".jar");
    let of_jar = |name: &String| {
        let mut jar = ZipArchive::new(Cursor::new(read(zip, name, 1 << 30)?)).ok()?;
        let is_class = |name: &&str| name.ends_with(".class") && !name.starts_with("META-INF/") && !name.contains('-');
        let classes: Vec<String> = jar.file_names().filter(is_class).map(str::to_owned).collect();
        classes.iter().filter_map(|class| read(&mut jar, class, 8)?.get(7)?.checked_sub(44)).max()
    };
    let needed = jars.iter().filter_map(of_jar).max()?;
    // Azure has only the releases with long-term support.
    Some([8, 11, 17, 21, 25].into_iter().find(|&release| release >= needed).unwrap_or(needed).to_string())
}

/// `_speedups.cpython-312-x86_64-linux-gnu.so` loads only in Python 3.12.
fn python_of_extension_module(path: &str) -> Option<String> {
    let module = path.strip_prefix(".python_packages/")?.strip_suffix(".so")?;
    Some(format!("3.{}", module.split_once(".cpython-3")?.1.split_once('-')?.0))
}
