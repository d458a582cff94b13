//! The pages that bindings add.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc, time::Duration};

use func_workload_sdk::ShowView;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::redaction::Redaction;
use crate::server::state::Server;

const DEADLINE: Duration = Duration::from_secs(10);
const ALIAS_MARK: &str = "~~";
const MOST_ALIASES: usize = 10_000;

#[derive(Default)]
pub(super) struct Views {
    /// The names of pages that hold a secret, such as a queue's name from a setting. Links lead to them by position.
    aliased: RefCell<Vec<String>>,
}

impl Views {
    pub(super) async fn show(
        &self,
        server: &Server,
        id: &str,
        page: Option<String>,
        values: Option<BTreeMap<String, String>>,
    ) -> Result<Value, String> {
        let binder = server.current.get().and_then(|generation| {
            generation.views().find(|(view, _)| view.id == id).map(|(_, binder)| Rc::clone(binder))
        });
        let binder = binder.ok_or("No function of this app uses a binding with this view.")?;
        let request = ShowView { page: page.map(|page| self.follow(page)), values };
        let view = timeout(DEADLINE, binder.show_view(id.to_owned(), request)).await;
        let mut view = json!(view.map_err(|_| format!("No answer came within {} s.", DEADLINE.as_secs()))??);
        self.hide_in(&mut view, &Redaction::new(server));
        view["nowMs"] = jiff::Timestamp::now().as_millisecond().into();
        Ok(view)
    }

    pub(super) fn link(&self, page: String, redaction: &Redaction) -> String {
        if redaction.text(&page) == page && !page.starts_with(ALIAS_MARK) {
            return page;
        }
        let mut aliased = self.aliased.borrow_mut();
        let position = aliased.iter().position(|own| *own == page).unwrap_or(aliased.len());
        if position == aliased.len() && position < MOST_ALIASES {
            aliased.push(page);
        }
        format!("{ALIAS_MARK}{position}")
    }

    fn follow(&self, link: String) -> String {
        let position = link.strip_prefix(ALIAS_MARK).and_then(|position| position.parse::<usize>().ok());
        position.and_then(|position| self.aliased.borrow().get(position).cloned()).unwrap_or(link)
    }

    fn hide_in(&self, value: &mut Value, redaction: &Redaction) {
        match value {
            Value::String(text) => *text = redaction.text(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_in(item, redaction)),
            Value::Object(fields) => {
                for (name, field) in fields {
                    match (name.as_str(), field) {
                        ("kind" | "tone" | "fields", _) => {}
                        ("page" | "next", Value::String(page)) => *page = self.link(std::mem::take(page), redaction),
                        (_, other) => self.hide_in(other, redaction),
                    }
                }
            }
            _ => {}
        }
    }
}
