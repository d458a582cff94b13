//! The messages and sessions that are with a function now, which are all that `Settlement` may act on.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{locks::Locks, received::LockToken};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Message(LockToken),
    /// Two entities may each have a session of this name.
    Session(String),
}

#[derive(Default)]
pub(crate) struct Ledger(Mutex<HashMap<Subject, Vec<Arc<Locks>>>>);

/// Takes its subjects out of the ledger when it is dropped.
pub(super) struct Entry<'a> {
    ledger: &'a Ledger,
    locks: &'a Arc<Locks>,
    subjects: Vec<Subject>,
}

impl Ledger {
    pub(super) fn enter<'a>(&'a self, locks: &'a Arc<Locks>, tokens: &[LockToken]) -> Entry<'a> {
        let session = locks.session.as_ref().map(|session| Subject::Session(session.id.clone()));
        let subjects: Vec<Subject> = tokens.iter().copied().map(Subject::Message).chain(session).collect();
        let mut all = self.all();
        subjects.iter().for_each(|subject| all.entry(subject.clone()).or_default().push(Arc::clone(locks)));
        Entry { ledger: self, locks, subjects }
    }

    pub(super) fn holders(&self, subject: &Subject) -> Vec<Arc<Locks>> {
        self.all().get(subject).cloned().unwrap_or_default()
    }

    fn all(&self) -> MutexGuard<'_, HashMap<Subject, Vec<Arc<Locks>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let mut all = self.ledger.all();
        for subject in self.subjects.drain(..) {
            let mut others = all.remove(&subject).unwrap_or_default();
            others.retain(|holder| !Arc::ptr_eq(holder, self.locks));
            if !others.is_empty() {
                all.insert(subject, others);
            }
        }
    }
}
