//! What the calls of one load hold on to, so that a reload disturbs none of them.

use std::{cell::Cell, rc::Rc};

use tokio::sync::watch;

use crate::{model::Setup, system::Host, workers::Supervisor};

/// Closed while new calls must wait for new code.
#[derive(Clone, Default)]
pub(crate) struct Gate(watch::Sender<bool>);

pub(crate) struct Runtime {
    pub(crate) host: Rc<Host>,
    pub(crate) setup: Rc<Setup>,
    pub(crate) supervisor: Rc<Supervisor>,
    pub(crate) gate: Gate,
    pub(super) is_replaced: Cell<bool>,
}

impl Gate {
    pub(crate) fn set_open(&self, is_open: bool) {
        self.0.send_replace(is_open);
    }

    pub(crate) async fn opened(&self) {
        if !*self.0.borrow() {
            let _ = self.0.subscribe().wait_for(|is_open| *is_open).await;
        }
    }
}

impl Runtime {
    pub(crate) fn new(host: &Rc<Host>, setup: Rc<Setup>, supervisor: Rc<Supervisor>, gate: &Gate) -> Rc<Self> {
        Rc::new(Self { host: Rc::clone(host), setup, supervisor, gate: gate.clone(), is_replaced: Cell::new(false) })
    }

    pub(crate) fn host_id(&self) -> &str {
        self.setup.settings.get("AzureFunctionsWebHost:hostid").unwrap_or(&self.host.id)
    }
}
