//! Which of a source's versions will do, and what to say when none does.

use std::rc::Rc;

use func_nuget::{PackageId, Version};
use func_project::Pin;
use func_protocol::UserError;

use super::{Offer, Source, list, mapping_note};
use crate::roll_forward;

/// Which version is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Wish<'a> {
    Latest {
        prerelease: bool,
    },
    Exact(&'a Version),
    /// The best stable version that a pin allows.
    Allowed(&'a Pin),
}

/// Marks the error of a wish that every source answered and none could meet.
#[derive(Debug)]
pub(crate) struct NoFit(pub(super) PackageId);

impl std::fmt::Display for NoFit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "cannot install {}", self.0)
    }
}

impl Wish<'_> {
    pub(crate) fn objection(self, offer: &Offer) -> Option<&'static str> {
        let is_prerelease = offer.version().is_prerelease();
        match self {
            Self::Exact(version) => (offer.version() != version).then_some("another version"),
            _ if !offer.release.listed => Some("unlisted"),
            Self::Latest { prerelease } => {
                (is_prerelease && !prerelease && !offer.source.is_single_file()).then_some("a prerelease")
            }
            Self::Allowed(pin) => {
                roll_forward::objection(pin, offer.version()).or(is_prerelease.then_some("a prerelease"))
            }
        }
    }

    pub(crate) fn choose(self, offers: &[Offer]) -> Option<&Offer> {
        let mut fitting = offers.iter().filter(|offer| self.objection(offer).is_none());
        let version = match self {
            Self::Allowed(pin) => roll_forward::select(pin, fitting.clone().map(Offer::version)),
            _ => fitting.clone().map(Offer::version).max(),
        }?;
        fitting.find(|offer| offer.version() == version)
    }

    pub(super) fn disappointment(self, id: &PackageId, passed_over: &[Offer], asked: &[Rc<Source>]) -> UserError {
        const SHOWN: usize = 10;
        let wanted = match self {
            Self::Latest { prerelease: false } => "no stable version".to_owned(),
            Self::Latest { prerelease: true } => "no listed version".to_owned(),
            Self::Exact(version) => format!("no version {version}"),
            Self::Allowed(pin) => format!("no version that fits {pin}"),
        };
        let (asked, ruled_out): (Vec<_>, Vec<_>) = asked.iter().cloned().partition(|source| source.covers(id));
        let mut message = format!("there is {wanted} in {}{}", list(&asked), mapping_note(&ruled_out));
        for offer in passed_over.iter().rev().take(SHOWN) {
            message += &format!("\n  {} is {}", offer.version(), self.objection(offer).unwrap_or("not the best"));
        }
        if passed_over.len() > SHOWN {
            message += &format!("\n  and {} older versions", passed_over.len() - SHOWN);
        }
        UserError::new(message).hint(match self {
            _ if passed_over.is_empty() => format!("Name a source that has {id} with `--source`"),
            Self::Latest { .. } => {
                "Pass `--include-prereleases` to allow prereleases, or name one with `--version`".into()
            }
            Self::Exact(_) | Self::Allowed(_) => "Choose one of these versions, or name another `--source`".into(),
        })
    }
}
