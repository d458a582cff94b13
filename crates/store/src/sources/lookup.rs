//! From a name that someone typed to a package id.

use std::rc::Rc;

use anyhow::Result;
use func_files::closest;
use func_nuget::{Allowance, Nuspec, PackageId};
use func_protocol::UserError;

use super::{Sources, is_for_this_machine, list, mapping_note, source::Source};
use crate::{hint::with_hint, names};

impl Sources {
    /// The package that a name stands for: the first source's answer. Anyone can give a package an alias, so a source
    /// that `packageSourceMapping` names for a package wins over one that is there for `*`.
    pub async fn resolve(&self, name: &str, exact: bool) -> Result<PackageId> {
        let id: PackageId = name.parse()?;
        let (mut found, mut failure): (Option<PackageId>, Option<anyhow::Error>) = (None, None);
        let mut position = 0;
        while let Some(source) = self.nth(position)? {
            position += 1;
            let is_particular = source.allowance().is_some_and(Allowance::is_particular);
            if (name.contains('.') && !source.covers(&id)) || (found.is_some() && !is_particular) {
                continue;
            }
            match ask(&source, &id, exact).await {
                Ok(Some(own)) if source.allowance().is_none_or(|allowance| allowance.is_particular_to(&own)) => {
                    return Ok(own);
                }
                Ok(own) => found = found.or(own),
                Err(_) if found.is_some() => {}
                Err(error) if is_particular => failure = failure.or(Some(error)),
                Err(error) => return Err(error),
            }
        }
        match (found, failure) {
            (Some(found), None) => Ok(found),
            (Some(found), Some(error)) => Err(with_hint(
                error,
                &format!("That source may have its own `{name}`. If you mean `{found}`, use that id"),
            )),
            (None, Some(error)) => Err(error),
            (None, None) => Err(self.not_found(name, &id).await?.into()),
        }
    }

    async fn not_found(&self, name: &str, id: &PackageId) -> Result<UserError> {
        let mut sources = self.all()?;
        let ruled_out: Vec<_> = sources.extract_if(.., |source| name.contains('.') && !source.covers(id)).collect();
        let mut known = Vec::new();
        for source in &sources {
            for package in source.listing().await.unwrap_or_default() {
                known.extend(package.aliases().into_iter().chain([package.written_id]));
            }
        }
        let close = closest(name, known.iter().map(String::as_str));
        let hint = match close.first() {
            Some(best) if best.eq_ignore_ascii_case(name) => format!("`{name}` is an alias; leave out `--exact`"),
            Some(_) => format!("Did you mean `{}`?", close.join("`, `")),
            None if !ruled_out.is_empty() => "Change the mapping, or name a source with `--source`".to_owned(),
            None => "Run `func workload search` to see what there is".to_owned(),
        };
        Ok(UserError::new(format!("no workload matches `{name}` in {}{}", list(&sources), mapping_note(&ruled_out)))
            .hint(hint))
    }

    /// The bundled workload that a mistyped name may have meant, for when no feed could be asked.
    pub async fn similar_bundled(&self, name: &str) -> Option<String> {
        let listing = self.bundled.listing().await.ok().filter(|_| !self.is_explicit())?;
        let aliases: Vec<String> = listing.iter().flat_map(Nuspec::aliases).collect();
        closest(name, aliases.iter().map(String::as_str))
            .first()
            .map(|&alias| alias.to_owned())
            .filter(|alias| alias != name)
    }
}

/// Asks for the alias, then the id.
async fn ask(source: &Rc<Source>, name: &PackageId, exact: bool) -> Result<Option<PackageId>> {
    let listing = if exact { Ok(Vec::new()) } else { source.listing().await };
    if let Some(found) = by_alias(listing.as_deref().unwrap_or_default(), name.as_str())? {
        return Ok(Some(found));
    }
    // A feed whose search is broken can still supply a package by id.
    if !source.offers(name).await?.is_empty() {
        return Ok(Some(name.clone()));
    }
    listing.map(|_| None)
}

fn by_alias(listing: &[Nuspec], alias: &str) -> Result<Option<PackageId>, UserError> {
    let has_alias =
        |package: &&Nuspec| is_for_this_machine(package) && package.aliases().iter().any(|own| own == alias);
    let found: Vec<&Nuspec> = listing.iter().filter(has_alias).collect();
    let pointers: Vec<_> = found.iter().filter(|package| package.tagged("kind") == ["rid-pointer"]).collect();
    match (&found[..], &pointers[..]) {
        ([], _) => Ok(None),
        (&[only], _) | (_, &[&only]) => Ok(Some(only.id.clone())),
        _ => Err(names::ambiguous(alias, found.iter().map(|package| package.written_id.as_str()))),
    }
}
