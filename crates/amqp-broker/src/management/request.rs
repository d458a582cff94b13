use crate::{
    address::Path,
    fault::{Condition, Result},
    store::Store,
    wire::{Message, Value},
};

pub(crate) struct Request<'a> {
    pub(crate) store: &'a Store,
    pub(crate) receivers: &'a mut dyn Receivers,
    /// The entity whose node was asked, if it was an entity's.
    pub(crate) path: Option<&'a Path>,
    pub(crate) message: &'a Message,
}

/// What requests need to know of the links that are attached.
pub(crate) trait Receivers {
    fn reads(&self, entity: i64) -> bool;

    /// When the lock on a session ends, if the connection that asks holds it.
    fn session_lock(&mut self, entity: i64, session: &str) -> Option<&mut i64>;
}

impl<'a> Request<'a> {
    pub(super) fn property(&self, name: &str) -> Result<&'a str> {
        self.message.application.get(name).text().map_or_else(|| missing(name), Ok)
    }

    /// An entry of the body.
    pub(super) fn get(&self, name: &str) -> &'a Value {
        self.message.value().get(name)
    }

    pub(super) fn number(&self, name: &str) -> Result<i64> {
        self.get(name).number().map_or_else(|| missing(name), Ok)
    }

    pub(super) fn list<T>(&self, name: &str, read: impl Fn(&Value) -> Option<T>) -> Result<Vec<T>> {
        let items = self.message.value().find(name).and_then(|list| list.items().iter().map(read).collect());
        items.map_or_else(|| missing(name), Ok)
    }

    pub(super) fn path(&self) -> Result<&'a Path> {
        self.path.map_or_else(|| Condition::Argument.refuse("Send this request to `<entity>/$management`."), Ok)
    }
}

pub(super) fn missing<T>(name: &str) -> Result<T> {
    Condition::Argument.refuse(format!("The request has no valid `{name}`."))
}
