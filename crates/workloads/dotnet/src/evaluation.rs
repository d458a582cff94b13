//! What MSBuild says a project's properties and items are, without building it.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::platform;
use func_stack::Stamp;
use func_workload_sdk::{Context, UserError};
use serde::{Deserialize, Serialize};

use crate::{
    definition::{self, Definition},
    msbuild,
    project::{self, Project},
    sdk,
};

const PROPERTIES: &str = "TargetFramework,TargetFrameworks,Configuration,RollForward,SelfContained,UserSecretsId,\
    RootNamespace,EnableDefaultCompileItems,ManagePackageVersionsCentrally,BaseIntermediateOutputPath,BaseOutputPath,\
    OutputPath,OutDir,PublishDir,ArtifactsPath";
pub(crate) const PACKAGES: &str = "PackageReference";

pub(crate) type Item = BTreeMap<String, String>;

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub(crate) struct Evaluation {
    folder: PathBuf,
    properties: BTreeMap<String, String>,
    items: BTreeMap<String, Vec<Item>>,
}

impl Evaluation {
    /// Asks MSBuild, unless it has answered for the same files before. It refuses an in-process app.
    pub(crate) fn remembered(context: &Context, project: &Project) -> Result<Self> {
        let key = Definition::of(&project.file).fingerprint(sdk::fingerprint().text(PROPERTIES)).finish();
        let step = func_stack::kebab_case(&format!("evaluation {}", msbuild::choices(project).join(" ")));
        let stamp = Stamp::new(context.data_directory(), &project.file, &step);
        if let Some((_, known)) = stamp.read::<(String, Self)>().filter(|(own, _)| *own == key) {
            return Ok(known);
        }
        let evaluation = Self::ask(context, project, &[], &[])?;
        stamp.write(&(key, &evaluation));
        Ok(evaluation)
    }

    /// `items` are the kinds that are wanted beside packages. It refuses an in-process app.
    pub(crate) fn ask(context: &Context, project: &Project, items: &[&str], extra: &[String]) -> Result<Self> {
        if sdk::path().is_err() || sdk::installed_sdks(context)?.is_empty() {
            return Self::read(&project.file).isolated();
        }
        let mut dotnet = sdk::command(project.folder())?;
        dotnet.arg("msbuild").arg(&project.file).args(msbuild::choices(project)).args(extra);
        dotnet.args([
            "-nologo".into(),
            format!("-getProperty:{PROPERTIES}"),
            format!("-getItem:{}", [&[PACKAGES], items].concat().join(",")),
        ]);
        let output = context.capture(&mut dotnet, None)?;
        // Warnings may come first.
        let json = output.stdout.iter().position(|&byte| byte == b'{').map(|start| &output.stdout[start..]);
        match json.filter(|_| output.status.success()).and_then(|json| serde_json::from_slice::<Self>(json).ok()) {
            Some(answer) => Self { folder: project.folder().to_owned(), ..answer }.isolated(),
            // SDKs before 8 do not know these switches.
            None if msbuild::said(&output).contains("MSB1001") => Self::read(&project.file).isolated(),
            None => {
                Err(msbuild::failure(context, project, &output, &format!("MSBuild cannot read {}", project.name())))
            }
        }
    }

    /// For work that needs no SDK, and must go on where `global.json` asks for one that is missing.
    pub(crate) fn or_read(answer: Result<Self>, project: &Project) -> Result<Self> {
        answer.or_else(|error| match error.downcast_ref::<UserError>() {
            Some(reason) if *reason != project::in_process() => Self::read(&project.file).isolated(),
            _ => Err(error),
        })
    }

    /// Without MSBuild, what the files say outright.
    fn read(file: &Path) -> Self {
        let folder = file.parent().unwrap_or(file);
        let mut evaluation = Self { folder: folder.to_owned(), ..Self::default() };
        let defaults = [("BaseOutputPath", "bin"), ("BaseIntermediateOutputPath", "obj")];
        evaluation.properties.extend(defaults.map(|(name, value)| (name.into(), value.into())));
        let shared = [definition::SHARED_PROPERTIES, definition::CENTRAL_VERSIONS];
        for file in shared.iter().filter_map(|name| definition::nearest(folder, name)).chain([file.to_owned()]) {
            let text = func_files::text::read(&file).ok().flatten().unwrap_or_default();
            let document = roxmltree::Document::parse(&text.content);
            for node in document.iter().flat_map(roxmltree::Document::descendants).filter(roxmltree::Node::is_element) {
                let (name, group) = (node.tag_name().name().to_owned(), node.parent_element());
                if let Some(identity) = node.attribute("Include") {
                    evaluation.items.entry(name).or_default().push([("Identity".into(), identity.into())].into());
                } else if group.is_some_and(|group| group.tag_name().name() == "PropertyGroup") {
                    let value = node.text().filter(|value| !value.contains("$("));
                    evaluation.properties.extend(value.map(|value| (name, value.trim().to_owned())));
                }
            }
        }
        evaluation
    }

    fn isolated(self) -> Result<Self> {
        anyhow::ensure!(!self.has(PACKAGES, "Microsoft.NET.Sdk.Functions"), project::in_process());
        Ok(self)
    }

    pub(crate) fn text(&self, property: &str) -> Option<&str> {
        self.properties.get(property).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub(crate) fn is(&self, property: &str, value: &str) -> bool {
        self.text(property).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    pub(crate) fn path(&self, property: &str) -> Option<PathBuf> {
        self.resolve(self.text(property)?)
    }

    pub(crate) fn resolve(&self, path: &str) -> Option<PathBuf> {
        platform::absolute(&self.folder.join(path.replace('\\', "/"))).ok()
    }

    pub(crate) fn items(&self, kind: &str) -> impl Iterator<Item = &Item> {
        self.items.get(kind).into_iter().flatten()
    }

    pub(crate) fn identities(&self, kind: &str) -> impl Iterator<Item = &str> {
        self.items(kind).filter_map(|item| item.get("Identity")).map(String::as_str)
    }

    pub(crate) fn has(&self, kind: &str, identity: &str) -> bool {
        self.identities(kind).any(|own| own.eq_ignore_ascii_case(identity))
    }

    /// The frameworks of a project that must be told which one to build.
    pub(crate) fn frameworks(&self) -> Vec<&str> {
        let listed = self.text("TargetFrameworks").unwrap_or_default().split(';').map(str::trim);
        listed.filter(|framework| !framework.is_empty()).collect()
    }
}

/// Settles the framework: the one asked for, else the first that `suits`, else the first.
pub(crate) fn with_framework(
    context: &Context,
    project: &Project,
    suits: impl Fn(&str) -> bool,
) -> Result<(Project, Evaluation)> {
    let evaluation = Evaluation::remembered(context, &Project { framework: None, ..project.clone() })?;
    let (single, listed) = (evaluation.text("TargetFramework"), evaluation.frameworks());
    let known = single.map_or_else(|| listed.clone(), |single| vec![single]);
    let framework = match &project.framework {
        Some(asked) if !known.is_empty() && !known.iter().any(|own| own.eq_ignore_ascii_case(asked)) => {
            let error = UserError::usage(format!("{} does not target {asked}", project.name()));
            return Err(error.hint(format!("Pass `--framework` with one of: {}", known.join(", "))).into());
        }
        _ if single.is_some() => None,
        Some(asked) => Some(asked.to_lowercase()),
        None => listed.iter().find(|own| suits(own)).or(listed.first()).map(|&own| own.to_owned()),
    };
    if let Some(chosen) = framework.as_ref().filter(|_| project.framework.is_none() && listed.len() > 1) {
        static SAID: std::sync::Once = std::sync::Once::new();
        SAID.call_once(|| {
            context.info(format!("Using {chosen} of {}; `--framework` chooses another", listed.join(", ")))
        });
    }
    Ok((Project { framework, ..project.clone() }, evaluation))
}
