//! What each module of a crate defines, imports and mentions. It reads tokens, so it sees inside macros too.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use anyhow::{Context, Result, anyhow};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path as it is written, or a module's path from the crate's root.
pub(super) type Names = Vec<String>;

const DEFINING_WORDS: [&str; 8] = ["struct", "enum", "union", "trait", "type", "fn", "const", "static"];

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// By the name that each `use` brings in.
    imported: BTreeMap<String, Names>,
    globs: Vec<Names>,
    mentioned: Vec<Names>,
}

#[derive(Default)]
pub(super) struct Modules(BTreeMap<Names, Module>);

impl Modules {
    /// `root` is a crate's `lib.rs` or `main.rs`.
    pub(super) fn read(root: &Path) -> Result<Self> {
        let mut modules = Self::default();
        modules.read_file(root, &root.with_file_name(""), &[])?;
        Ok(modules)
    }

    /// Each module, with each module that defines something it uses.
    pub(super) fn uses(&self) -> impl Iterator<Item = (&Names, Names)> {
        self.0.iter().flat_map(move |(user, module)| {
            module.mentioned.iter().filter_map(move |path| Some((user, self.definer(user, path, &mut Vec::new())?)))
        })
    }

    /// The module that `path` leads to from `module`, through any re-exports; `None` outside the crate.
    fn definer(&self, module: &[String], path: &[String], trail: &mut Vec<(Names, Names)>) -> Option<Names> {
        let Some((name, rest)) = path.split_first() else { return Some(module.to_vec()) };
        // Globs can lead back to where they began.
        let step = (module.to_vec(), path.to_vec());
        if trail.contains(&step) || trail.len() > 200 {
            return None;
        }
        trail.push(step);
        let (here, child) = (self.0.get(module)?, [module, std::slice::from_ref(name)].concat());
        match name.as_str() {
            "crate" => self.definer(&[], rest, trail),
            "self" => self.definer(module, rest, trail),
            "super" => self.definer(module.split_last()?.1, rest, trail),
            _ if self.0.contains_key(&child) => self.definer(&child, rest, trail),
            _ if here.imported.contains_key(name) => {
                self.definer(module, &[&here.imported[name], rest].concat(), trail)
            }
            _ if here.defined.contains(name) => Some(module.to_vec()),
            _ => here.globs.iter().find_map(|glob| {
                let source = self.definer(module, glob, trail)?;
                self.definer(&source, path, trail)
            }),
        }
    }

    fn read_file(&mut self, file: &Path, folder: &Path, module: &[String]) -> Result<()> {
        let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        self.scan(text.parse().map_err(|error| anyhow!("{}: {error}", file.display()))?, folder, module)
    }

    /// `folder` holds the files of the module's children.
    fn scan(&mut self, stream: TokenStream, folder: &Path, module: &[String]) -> Result<()> {
        self.0.entry(module.to_vec()).or_default();
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while let Some((token, after)) = rest.split_first() {
            let here = self.0.entry(module.to_vec()).or_default();
            rest = match (token, after) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), body, after @ ..]) if word == "mod" => {
                    let (folder, child) = (folder.join(name.to_string()), [module, &[name.to_string()]].concat());
                    match body {
                        TokenTree::Group(body) => self.scan(body.stream(), &folder, &child)?,
                        _ if folder.join("mod.rs").exists() => {
                            self.read_file(&folder.join("mod.rs"), &folder, &child)?;
                        }
                        _ => self.read_file(&folder.with_extension("rs"), &folder, &child)?,
                    }
                    after
                }
                (TokenTree::Ident(word), [next, ..]) if word == "use" && !is(next, '<') => {
                    let (tree, after) = after.split_at(after.iter().position(|token| is(token, ';')).unwrap_or(0));
                    here.import(&[], tree);
                    after
                }
                (TokenTree::Ident(word), [TokenTree::Ident(name), ..])
                    if DEFINING_WORDS.iter().any(|defining| word == defining) =>
                {
                    here.defined.insert(name.to_string());
                    after
                }
                (TokenTree::Ident(_), _) => {
                    let (path, after) = leading_path(rest);
                    here.mentioned.extend((path.len() > 1).then_some(path));
                    after
                }
                (TokenTree::Group(group), _) => self.scan(group.stream(), folder, module).map(|()| after)?,
                _ => after,
            };
        }
        Ok(())
    }
}

impl Module {
    /// Takes in what follows `use`, or one item between its braces.
    fn import(&mut self, prefix: &[String], tree: &[TokenTree]) {
        let (names, after) = leading_path(tree);
        let mut path = [prefix, &names].concat();
        path.pop_if(|last| last == "self");
        match after.last() {
            Some(TokenTree::Group(items)) if items.delimiter() == Delimiter::Brace => {
                let items: Vec<TokenTree> = items.stream().into_iter().collect();
                let items = items.split(|token| is(token, ',')).filter(|item| !item.is_empty());
                return items.for_each(|item| self.import(&path, item));
            }
            Some(TokenTree::Ident(alias)) => drop(self.imported.insert(alias.to_string(), path.clone())),
            Some(_) => self.globs.push(path.clone()),
            None => self.imported.extend(path.last().map(|name| (name.clone(), path.clone()))),
        }
        self.mentioned.push(path);
    }
}

fn leading_path(mut tokens: &[TokenTree]) -> (Names, &[TokenTree]) {
    let mut names = Vec::new();
    while let [TokenTree::Ident(name), after @ ..] = tokens {
        names.push(name.to_string());
        match after {
            [first, second, after @ ..] if is(first, ':') && is(second, ':') => tokens = after,
            _ => return (names, after),
        }
    }
    (names, tokens)
}

fn is(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(mark) if mark.as_char() == character)
}
