//! The manual against itself: its links lead somewhere, and the flags in its examples exist.

use std::{fs, path::PathBuf};

use crate::support::*;

fn pages() -> Vec<(PathBuf, String)> {
    let files = ["", "docs", "protocol"].into_iter().flat_map(|folder| fs::read_dir(checkout(folder)).unwrap());
    let paths = files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// The language and the text of each fenced block.
pub(crate) fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// As GitHub makes them from the headings.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|character: char| !character.is_alphanumeric() && !"-_".contains(character), "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_leads_to_every_page() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        let prose = prose(&page);
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || anchors(&fs::read_to_string(&target).unwrap()).iter().any(|own| own == anchor);
            if !target.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "these links are broken: {broken:#?}");

    let readme = fs::read_to_string(checkout("README.md")).unwrap();
    for (path, _) in pages().iter().filter(|(path, _)| path.starts_with(checkout("docs"))) {
        assert_has(&readme, &[&format!("](docs/{}", path.file_name().unwrap().display())]);
    }
}

#[test]
fn the_reference_has_every_flag_of_the_examples() {
    let folded = |flag: &str| flag.replace('-', "").to_lowercase();
    let reference = fs::read_to_string(checkout("docs/reference.md")).unwrap();
    let known: Vec<String> = reference.split(['`', ' ']).filter(|word| word.starts_with("--")).map(folded).collect();
    let mut unknown = Vec::new();
    for (path, page) in pages() {
        let lines = blocks(&page).flat_map(|(_, text)| text.lines()).map(|line| line.trim_start_matches("$ "));
        for line in lines.filter(|line| line.starts_with("func ")) {
            // What follows these belongs to another program, or to no program.
            let own = line.split(" #").next().unwrap().split(" --language-worker").next().unwrap();
            let flags = own.split(' ').filter(|word| word.starts_with("--") && !known.contains(&folded(word)));
            unknown.extend(flags.map(|flag| format!("{}: {flag}", path.display())));
        }
    }
    assert!(unknown.is_empty(), "the reference lacks these flags: {unknown:#?}");
}
