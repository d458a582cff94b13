//! Recognises a build that only empties its output folder and runs `tsc`.

use std::path::{Path, PathBuf};

use crate::manifest::Manifest;

const MAX_DEPTH: usize = 4;

#[derive(Debug, PartialEq)]
pub(crate) struct PlainBuild {
    /// What `tsc` is given as its project.
    pub(crate) config: PathBuf,
    pub(crate) cleans: bool,
}

/// `scripts` are run in order, and `output` is the folder that they write.
pub(crate) fn recognise(project: &Path, manifest: &Manifest, scripts: &[&str], output: &str) -> Option<PlainBuild> {
    let mut commands = Vec::new();
    scripts.iter().try_for_each(|name| expand(manifest, name, 0, &mut commands))?;
    let (last, before) = commands.split_last()?;
    let named = match words(last)[..] {
        ["tsc"] => project.to_owned(),
        ["tsc", "-p" | "--project", named] => project.join(named),
        _ => return None,
    };
    let config = if named.is_dir() { named.join("tsconfig.json") } else { named };
    let is_plain = config.is_file() && before.iter().all(|command| removes(command, output));
    is_plain.then_some(PlainBuild { config, cleans: !before.is_empty() })
}

/// What follows `tsc`, if the build or a script that it runs has such a command.
pub(crate) fn tsc_arguments(manifest: &Manifest) -> Option<Vec<&str>> {
    let mut commands = Vec::new();
    expand(manifest, "build", 0, &mut commands);
    commands.into_iter().find_map(|command| match &words(command)[..] {
        ["tsc", arguments @ ..] | ["npx", "tsc", arguments @ ..] => Some(arguments.to_vec()),
        _ => None,
    })
}

/// Adds the commands of a script, with those of its hooks and of the scripts that it runs.
fn expand<'m>(manifest: &'m Manifest, name: &str, depth: usize, commands: &mut Vec<&'m str>) -> Option<()> {
    let own = manifest.script(name).filter(|_| depth < MAX_DEPTH)?;
    let scripts = [manifest.script(&format!("pre{name}")), Some(own), manifest.script(&format!("post{name}"))];
    for command in scripts.into_iter().flatten().flat_map(|script| script.split("&&")) {
        match words(command)[..] {
            ["npm" | "pnpm" | "yarn", "run", other] => expand(manifest, other, depth + 1, commands)?,
            _ => commands.push(command.trim()),
        }
    }
    Some(())
}

fn removes(command: &str, output: &str) -> bool {
    match words(command)[..] {
        ["rimraf", folder] | ["rm", "-rf", folder] | ["shx", "rm", "-rf", folder] => {
            folder.trim_start_matches("./").trim_end_matches('/') == output
        }
        _ => command == format!("node -e \"fs.rmSync('{output}', {{ recursive: true, force: true }})\""),
    }
}

fn words(command: &str) -> Vec<&str> {
    command.split_whitespace().collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_build_that_does_nothing_else_is_plain() {
        let folder = tempfile::tempdir().unwrap();
        let project = folder.path();
        ["tsconfig.json", "other.json"].iter().for_each(|name| std::fs::write(project.join(name), "{}").unwrap());
        let scaffolded = "node -e \"fs.rmSync('dist', { recursive: true, force: true })\" && tsc";
        for (scripts, expected) in [
            (json!({ "build": "tsc" }), Some(("tsconfig.json", false))),
            (json!({ "build": scaffolded }), Some(("tsconfig.json", true))),
            (json!({ "build": "tsc -p other.json", "prebuild": "rimraf ./dist/" }), Some(("other.json", true))),
            (json!({ "build": "npm run wipe && tsc", "wipe": "rm -rf dist" }), Some(("tsconfig.json", true))),
            (json!({ "build": "tsc", "postbuild": "cp a dist" }), None),
            (json!({ "build": "tsc && tsc-alias" }), None),
            (json!({ "build": "tsc; cp a dist" }), None),
            (json!({ "build": "tsc --outDir lib" }), None),
            (json!({ "build": "tsc -p missing.json" }), None),
            (json!({ "build": "rimraf dist coverage && tsc" }), None),
            (json!({ "build": "npm run build" }), None),
        ] {
            std::fs::write(project.join("package.json"), json!({ "scripts": scripts }).to_string()).unwrap();
            let expected = expected.map(|(config, cleans)| PlainBuild { config: project.join(config), cleans });
            assert_eq!(
                recognise(project, &Manifest::read(project).unwrap(), &["build"], "dist"),
                expected,
                "{scripts}"
            );
        }
    }
}
