//! The hub and the engine against a model of an SDK that counts its own ids, under random orders of events.

use std::{collections::HashMap, path::Path};

use anyhow::Result;
use proptest::{collection::vec, prelude::*, sample::Index};

use super::{Change, Claim};
use crate::{
    engine::{Actions, Decision, Ending, Listed, Numbering, Step},
    model::*,
    store::{Store, Work},
};

const ID: &str = "instance";

#[derive(Clone, Debug)]
enum Leaf {
    /// It fails this often before it succeeds.
    Activity {
        failures: u32,
        attempts: Option<u32>,
    },
    Timer(i64),
    Event,
    Signal,
}

/// Leaves that start together. The code goes on after any of them, or after all.
#[derive(Clone, Debug)]
struct Stage {
    leaves: Vec<Leaf>,
    is_any: bool,
}

/// A leaf's place in the program, which is also its input and the result that it must get.
type Place = (usize, usize);

/// Replays as `durable-functions` does.
#[derive(Default)]
struct Sdk {
    next_id: TaskId,
    /// With its attempts so far, and whether the id is that of a retry's timer.
    open: HashMap<TaskId, (Place, u32, bool)>,
    waits: Vec<Place>,
    results: HashMap<Place, bool>,
    stages_begun: usize,
    listed: Vec<Listed>,
    ending: Option<Ending>,
}

impl Sdk {
    fn replay(program: &[Stage], events: &[Event], throws: bool) -> Decision {
        let mut sdk = Self::default();
        for event in events {
            if sdk.ending.is_none() {
                sdk.take(program, &event.what, throws);
            }
        }
        Decision { actions: Actions::Listed(sdk.listed), custom_status: None, ending: sdk.ending }
    }

    fn take(&mut self, program: &[Stage], what: &Happening, throws: bool) {
        match what {
            Happening::Started => {}
            Happening::Raised { .. } => {
                self.results.insert(self.waits.pop().expect("an event came before its wait"), true);
            }
            Happening::Completed { id, .. } | Happening::Failed { id, .. } => {
                let (place, tries, is_pause) = self.open.remove(id).expect("an answer came for no open task");
                let attempts = match program[place.0].leaves[place.1] {
                    Leaf::Activity { attempts, .. } => attempts,
                    _ => None,
                };
                match what {
                    _ if is_pause && Some(tries) < attempts => self.count((place, tries + 1, false)),
                    Happening::Failed { .. } if attempts.is_some() => self.count((place, tries, true)),
                    Happening::Completed { result, .. } if !is_pause => {
                        let is_timer = matches!(program[place.0].leaves[place.1], Leaf::Timer(_));
                        assert_eq!(*result, (!is_timer).then(|| format!("{place:?}")), "another task's result");
                        self.results.insert(place, true);
                    }
                    _ if throws => self.ending = Some(Ending::Failed(Failure::new("thrown on: boom"))),
                    _ => drop(self.results.insert(place, false)),
                }
            }
            _ => return,
        }
        while self.ending.is_none() && self.stages_begun.checked_sub(1).is_none_or(|last| self.is_over(program, last)) {
            self.begin_stage(program);
        }
    }

    fn is_over(&self, program: &[Stage], stage: usize) -> bool {
        let mut done = (0..program[stage].leaves.len()).map(|leaf| self.results.contains_key(&(stage, leaf)));
        if program[stage].is_any { done.any(|done| done) } else { done.all(|done| done) }
    }

    fn begin_stage(&mut self, program: &[Stage]) {
        let Some(stage) = program.get(self.stages_begun) else {
            self.ending = Some(Ending::Completed(Some("\"done\"".into())));
            return;
        };
        for (position, leaf) in stage.leaves.iter().enumerate() {
            let place = (self.stages_begun, position);
            let (task, attempts) = match *leaf {
                Leaf::Activity { failures, attempts } => {
                    let call =
                        Call { name: failures.to_string(), input: Some(format!("{place:?}")), ..Call::default() };
                    (Task::Activity(call), attempts)
                }
                Leaf::Timer(fire_at) => (Task::Timer { fire_at }, None),
                Leaf::Signal => {
                    self.results.insert(place, true);
                    (Task::SignalEntity(Operation { entity: "@log@".into(), ..Operation::default() }), None)
                }
                Leaf::Event => {
                    self.waits.push(place);
                    self.listed.push(Listed::Wait { name: "go".into() });
                    continue;
                }
            };
            let policy = |attempts| RetryPolicy {
                attempts,
                first_delay: 30.0,
                coefficient: 2.0,
                longest_delay: 1e6,
                timeout: None,
            };
            self.listed.push(Listed::Task { task, retry: attempts.map(policy), is_cancelled: false });
            self.count((place, 1, false));
        }
        self.stages_begun += 1;
    }

    fn count(&mut self, task: (Place, u32, bool)) {
        self.open.insert(self.next_id, task);
        self.next_id += 1;
    }
}

struct World {
    store: Store,
    now: Time,
    program: Vec<Stage>,
    throws: bool,
    /// Work stays here after it is answered, so that it can be answered again.
    started: Vec<Work>,
    runs: HashMap<Payload, u32>,
    is_mended: bool,
    turn: Option<(Claim, Step)>,
}

impl World {
    fn new(program: Vec<Stage>, throws: bool) -> Self {
        let store = Store::open(Path::new(":memory:")).unwrap();
        let (started, runs) = Default::default();
        let mut world = Self { store, now: 0, program, throws, started, runs, is_mended: false, turn: None };
        world.change(|change| change.start(ID, Origin::default(), None)).unwrap();
        world
    }

    fn change<T>(&mut self, change: impl FnOnce(&mut Change<'_>) -> Result<T>) -> Result<T> {
        self.now += 1;
        Ok(Change::make(&self.store, self.now, change)?.0)
    }

    fn instance(&self) -> Instance {
        self.store.instance(ID).unwrap().unwrap()
    }

    /// A turn takes two moves, so that anything can happen while the orchestrator runs.
    fn advance_turn(&mut self) {
        if let Some((claim, step)) = self.turn.take() {
            return self.change(|change| change.commit(&claim, step)).unwrap();
        }
        let Some(claim) = Claim::of(&self.store, ID, self.now).unwrap() else { return };
        let Some(turn) = claim.turn(&self.store, Numbering::Counted, self.now).unwrap() else { return };
        let decision = Sdk::replay(&self.program, &turn.events, self.throws);
        self.turn = Some((claim, turn.conclude(decision, 1000, self.now)));
    }

    fn fetch_work(&mut self) {
        while let Some(work) = self.store.work_after(self.started.last().map_or(0, |work| work.ticket)).unwrap() {
            self.started.push(work);
        }
    }

    fn answer(&mut self, position: usize) {
        let Work { ticket, task: Task::Activity(call), .. } = &self.started[position] else {
            panic!("not an activity")
        };
        let runs = self.runs.entry(call.input.clone()).or_default();
        *runs += u32::from(self.store.is_valid(*ticket).unwrap());
        let succeeds = self.is_mended || *runs > call.name.parse().unwrap();
        let (ticket, outcome) = (*ticket, if succeeds { Ok(call.input.clone()) } else { Err(Failure::new("boom")) });
        self.change(|change| change.answer(ticket, outcome)).unwrap();
    }

    fn make(&mut self, moves: &[(u8, Index)]) {
        for (kind, index) in moves {
            self.fetch_work();
            match kind {
                0..=5 if !self.started.is_empty() => self.answer(index.index(self.started.len())),
                6 => self.now += index.index(200) as i64,
                7 => drop(self.change(|change| change.raise(ID, "go", None))),
                // A crash loses the turn that was running.
                8 => self.turn = None,
                9 => drop(self.change(|change| change.suspend(ID, None).or_else(|_| change.resume(ID, None)))),
                10 => drop(self.change(|change| change.skip(ID, None))),
                _ => self.advance_turn(),
            }
        }
    }

    fn run_to_the_end(&mut self) -> Instance {
        let _ = self.change(|change| change.resume(ID, None));
        for _ in 0..200 {
            if self.instance().status.is_finished() {
                return self.instance();
            }
            self.fetch_work();
            (0..self.started.len()).for_each(|position| self.answer(position));
            self.change(|change| change.raise(ID, "go", None)).unwrap();
            self.now += 1000;
            self.advance_turn();
        }
        panic!("it is stuck: {:#?}", self.store.history(ID).unwrap());
    }

    fn count(&self, matches: impl Fn(&Happening) -> bool) -> usize {
        self.store.history(ID).unwrap().iter().filter(|event| matches(&event.what)).count()
    }
}

fn programs() -> impl Strategy<Value = Vec<Stage>> {
    let activity =
        (0..4_u32, prop::option::of(1..4_u32)).prop_map(|(failures, attempts)| Leaf::Activity { failures, attempts });
    let leaf = prop_oneof![6 => activity, 1 => (0..500_i64).prop_map(Leaf::Timer), 1 => Just(Leaf::Event), 1 => Just(Leaf::Signal)];
    vec((vec(leaf, 1..5), any::<bool>()).prop_map(|(leaves, is_any)| Stage { leaves, is_any }), 1..5)
}

fn moves() -> impl Strategy<Value = Vec<(u8, Index)>> {
    vec((0..17_u8, any::<Index>()), 0..150)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_result_reaches_its_own_call_once(program in programs(), moves in moves()) {
        let mut world = World::new(program.clone(), false);
        world.make(&moves);
        let instance = world.run_to_the_end();
        prop_assert_eq!(instance.status, Status::Completed, "{:?}", instance.failure);
        prop_assert_eq!(world.count(|what| matches!(what, Happening::Ended { .. })), 1);
        prop_assert_eq!(world.count(Happening::is_step), program.iter().map(|stage| stage.leaves.len()).sum::<usize>());
        for (stage, Stage { leaves, is_any }) in program.iter().enumerate() {
            for (position, leaf) in leaves.iter().enumerate() {
                let Leaf::Activity { failures, attempts } = *leaf else { continue };
                let runs = world.runs.get(&Some(format!("{:?}", (stage, position)))).copied().unwrap_or(0);
                let due = (failures + 1).min(attempts.unwrap_or(1));
                prop_assert!(runs == due || *is_any && runs < due, "{leaf:?} ran {runs} times");
            }
        }
    }

    #[test]
    fn a_rewind_after_the_fault_is_mended_completes(program in programs(), before in moves(), after in moves()) {
        let mut world = World::new(program, true);
        world.make(&before);
        let mut instance = world.run_to_the_end();
        world.is_mended = true;
        // A failure that was still on its way when the first was thrown takes a rewind of its own.
        for _ in 0..20 {
            if instance.status == Status::Failed {
                world.change(|change| change.rewind(ID, None)).unwrap();
                world.make(&after);
                instance = world.run_to_the_end();
            }
        }
        prop_assert_eq!(instance.status, Status::Completed, "{:?}", instance.failure);
        prop_assert_eq!(world.count(|what| matches!(what, Happening::Ended { .. })), 1);
    }
}

#[test]
fn changed_code_fails_at_the_step_that_differs_and_can_be_put_back() {
    let stage = |leaf| Stage { leaves: vec![leaf], is_any: false };
    let activity = Leaf::Activity { failures: 0, attempts: None };
    let program = vec![stage(activity.clone()), stage(Leaf::Timer(5000)), stage(activity.clone())];
    let mut world = World::new(program.clone(), false);
    (0..2).for_each(|_| world.advance_turn());
    world.fetch_work();
    world.answer(0);
    (0..2).for_each(|_| world.advance_turn());

    world.program = vec![stage(activity)];
    let message = world.run_to_the_end().failure.unwrap().message;
    assert!(message.contains("step 2 was a timer, but the code now stops before it"), "{message}");

    world.program = program;
    world.change(|change| change.rewind(ID, None)).unwrap();
    assert_eq!(world.run_to_the_end().status, Status::Completed);
}
