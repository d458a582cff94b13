//! Keeps one generation supplied with workers, which take calls in turn.

use std::{cell::Cell, rc::Rc};

use anyhow::Result;

use super::{
    seat::Seat,
    worker::{Spec, Worker},
};
use crate::{
    model::{Declaration, Failure},
    system::Host,
};

pub(crate) struct Supervisor {
    spec: Rc<dyn Spec>,
    /// At least one.
    seats: Vec<Rc<Seat>>,
    turn: Cell<usize>,
}

impl Supervisor {
    pub(super) async fn start(host: &Rc<Host>, spec: Rc<dyn Spec>) -> Result<(Rc<Self>, Vec<Declaration>)> {
        let (first, declarations) = Seat::start(host, Rc::clone(&spec)).await?;
        let (mut seats, wanted) = (vec![first], spec.process_count());
        if wanted > 1 && spec.is_exclusive() {
            host.events.caution(format!("One worker runs in place of {wanted}, since two cannot share its port."));
        }
        let others = (1..wanted).filter(|_| !spec.is_exclusive()).map(|_| Seat::start(host, Rc::clone(&spec)));
        for started in futures::future::join_all(others).await {
            match started {
                Ok((seat, _)) => seats.push(seat),
                Err(error) => host.events.caution(format!("A further worker cannot start beside the first: {error:#}")),
            }
        }
        Ok((Rc::new(Self { spec, seats, turn: Cell::new(0) }), declarations))
    }

    /// The worker whose turn it is, waiting for a new one only if all are gone.
    pub(crate) async fn worker(&self) -> Result<Rc<dyn Worker>, Failure> {
        let turn = self.turn.replace((self.turn.get() + 1) % self.seats.len());
        let (later, sooner) = self.seats.split_at(turn);
        match sooner.iter().chain(later).find_map(|seat| seat.healthy()) {
            Some(worker) => Ok(worker),
            None => self.seats[turn].worker().await,
        }
    }

    pub(crate) fn healthy(&self) -> Option<Rc<dyn Worker>> {
        self.seats.iter().find_map(|seat| seat.healthy())
    }

    /// Whether its workers must stop before those of the next load start.
    pub(crate) fn is_exclusive(&self) -> bool {
        self.spec.is_exclusive()
    }

    /// Newer code has taken over. Calls in flight go on, and those that wait for a worker fail.
    pub(crate) fn make_obsolete(&self) {
        self.seats.iter().for_each(|seat| seat.make_obsolete());
    }

    pub(crate) fn anticipate(&self) {
        self.spec.anticipate();
    }

    /// Takes a worker out of service. It ends when its last call does.
    pub(crate) fn retire(&self, worker: &Rc<dyn Worker>) {
        self.seats.iter().for_each(|seat| seat.retire(worker));
    }

    /// Stops the workers if the next ones could not run beside them.
    pub(super) async fn make_way(&self) {
        futures::future::join_all(self.seats.iter().map(|seat| seat.make_way())).await;
    }
}
