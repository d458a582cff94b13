use std::fmt;

/// What a link or a form leads to.
#[derive(Clone, Copy)]
pub(super) enum Page<'a> {
    Overview,
    Instance(&'a str),
    Entity(&'a str),
    /// By the orchestrator's name.
    Start(&'a str),
    /// By the entity's name.
    Signal(&'a str),
    Raise(&'a str),
    Terminate(&'a str),
}

impl<'a> Page<'a> {
    pub(super) fn parse(text: Option<&'a str>) -> Option<Self> {
        let Some(text) = text.filter(|text| !text.is_empty()) else { return Some(Self::Overview) };
        Some(match text.split_once('/')? {
            ("instance", id) => Self::Instance(id),
            ("entity", id) => Self::Entity(id),
            ("start", name) => Self::Start(name),
            ("signal", name) => Self::Signal(name),
            ("raise", id) => Self::Raise(id),
            ("terminate", id) => Self::Terminate(id),
            _ => return None,
        })
    }
}

impl fmt::Display for Page<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overview => Ok(()),
            Self::Instance(id) => write!(out, "instance/{id}"),
            Self::Entity(id) => write!(out, "entity/{id}"),
            Self::Start(name) => write!(out, "start/{name}"),
            Self::Signal(name) => write!(out, "signal/{name}"),
            Self::Raise(id) => write!(out, "raise/{id}"),
            Self::Terminate(id) => write!(out, "terminate/{id}"),
        }
    }
}
