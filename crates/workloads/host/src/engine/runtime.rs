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
    pub(super) calls: Calls,
}

/// Counts the calls that are with the workers, to tell whether one had them to itself.
#[derive(Default)]
pub(super) struct Calls {
    begun: Cell<u64>,
    in_flight: Cell<usize>,
}

pub(super) struct InFlight<'a> {
    calls: &'a Calls,
    /// Its number, if no other call was in flight when it began.
    first: Option<u64>,
}

impl Calls {
    pub(super) fn begin(&self) -> InFlight<'_> {
        self.begun.update(|count| count + 1);
        self.in_flight.update(|count| count + 1);
        InFlight { calls: self, first: (self.in_flight.get() == 1).then_some(self.begun.get()) }
    }
}

impl InFlight<'_> {
    pub(super) fn was_alone(&self) -> bool {
        self.first == Some(self.calls.begun.get())
    }
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        self.calls.in_flight.update(|count| count - 1);
    }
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
        Rc::new(Self {
            host: Rc::clone(host),
            setup,
            supervisor,
            gate: gate.clone(),
            is_replaced: Cell::new(false),
            calls: Calls::default(),
        })
    }

    /// Whether new work belongs elsewhere: with newer code, or with the next start.
    pub(crate) fn is_over(&self) -> bool {
        self.is_replaced.get() || self.host.children.are_stopping()
    }

    pub(crate) fn host_id(&self) -> &str {
        self.setup.host_id(&self.host.id)
    }
}
