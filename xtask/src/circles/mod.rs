//! Keeps every crate free of circles of imports among sibling modules, each taken with all that is inside it.
//! A module and its own children may use each other.

mod modules;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    path::{Path, PathBuf},
};

use anyhow::Result;
use modules::Modules;

use crate::shell::root;

/// For each module, the siblings that it uses.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The shortest circle through each module that is on one, as `a -> b -> a`.
fn circles(crate_root: &Path) -> Result<Vec<String>> {
    let mut graph = Graph::new();
    for (user, used) in Modules::read(crate_root)?.uses() {
        if let Some(fork) = user.iter().zip(&used).position(|(ours, theirs)| ours != theirs) {
            graph.entry(user[..=fork].join("::")).or_default().insert(used[..=fork].join("::"));
        }
    }
    let mut found: Vec<Vec<&str>> = Vec::new();
    for start in graph.keys() {
        if !found.iter().flatten().any(|module| module == start) {
            found.extend(way_back(&graph, start));
        }
    }
    Ok(found.iter().map(|circle| circle.join(" -> ")).collect())
}

fn way_back<'a>(graph: &'a Graph, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in graph.get(*way.last()?).into_iter().flatten().filter(|next| seen.insert(*next)) {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            ways.push_back(longer);
        }
    }
    None
}

/// The folders of the workspace's members, from its root.
fn members() -> Result<Vec<PathBuf>> {
    let manifest = std::fs::read_to_string(root().join("Cargo.toml"))?;
    let list = manifest.split("\nmembers = [").nth(1).and_then(|rest| rest.split(']').next()).unwrap_or_default();
    let mut folders = Vec::new();
    for member in list.split('"').skip(1).step_by(2) {
        let Some(parent) = member.strip_suffix("/*") else {
            folders.push(member.into());
            continue;
        };
        for entry in std::fs::read_dir(root().join(parent))? {
            folders.push(Path::new(parent).join(entry?.file_name()));
        }
    }
    Ok(folders)
}

#[test]
fn no_crate_has_a_circle_of_imports() -> Result<()> {
    let members = members()?;
    assert!(members.contains(&"crates/workloads/python".into()), "the members were misread: {members:?}");
    let mut found = Vec::new();
    for member in &members {
        let roots = ["src/lib.rs", "src/main.rs"].map(|file| root().join(member).join(file));
        for file in roots.iter().filter(|file| file.exists()) {
            found.extend(circles(file)?.iter().map(|circle| format!("{}: {circle}", member.display())));
        }
    }
    assert!(found.is_empty(), "move what these modules share into one of its own:\n{}", found.join("\n"));
    Ok(())
}

#[test]
fn circles_are_found_through_exports_globs_folders_and_macros() -> Result<()> {
    let cases: [(&str, &[&str]); 6] = [
        ("mod a { use crate::b::B; } mod b { pub struct B; use super::Top; } struct Top;", &[]),
        ("mod a { use crate::{b::{self, B}}; struct A; } mod b { struct B(super::a::A); }", &["a -> b -> a"]),
        ("mod a { use crate::b; pub struct A; } mod b { use crate::C; } pub use a::A as C;", &["a -> b -> a"]),
        ("mod a { use crate::b; pub fn f() {} } mod b { m!(crate::f()); } pub use a::*;", &["a -> b -> a"]),
        ("mod a { mod x { use crate::b; } pub mod y {} } mod b { use crate::a::y; }", &["a -> b -> a"]),
        (
            "mod p { mod a { use super::b; } mod b { use super::c; } mod c { use crate::p::a; } }",
            &["p::a -> p::b -> p::c -> p::a"],
        ),
    ];
    let file = tempfile::NamedTempFile::new()?;
    for (source, expected) in cases {
        std::fs::write(file.path(), source)?;
        assert_eq!(circles(file.path())?, expected, "{source}");
    }
    Ok(())
}
