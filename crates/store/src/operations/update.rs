use anyhow::Result;

use super::{Action, Available, Failure, Outcome, UpdateOptions, UpdatePlan, install::Step, update_set::SetUpdate};
use crate::{Entry, Sources, Store, sources::Offer};

impl Store<'_> {
    pub async fn update(
        &mut self,
        name: &str,
        exact: bool,
        options: UpdateOptions,
        sources: &Sources,
    ) -> Result<Vec<Outcome>> {
        let id = self.require_installed(name, exact)?;
        if self.registry.active(&id).is_some_and(|entry| entry.link.is_some()) {
            tracing::info!("`{name}` is a link to a working folder, so it is not updated");
        }
        let plan = UpdatePlan::check(self.registry.active(&id).into_iter(), options, sources).await;
        let (outcomes, mut failures) = self.apply(plan, sources).await;
        failures.pop().map_or(Ok(outcomes), |failure| Err(failure.error))
    }

    /// Moves the members of the newest set to it together, and updates each other workload alone.
    pub async fn update_all(&mut self, options: UpdateOptions, sources: &Sources) -> (Vec<Outcome>, Vec<Failure>) {
        let SetUpdate { mut outcomes, members, failure } = self.update_to_newest_set(options, sources).await;
        let others: Vec<Entry> =
            self.registry.all_active().filter(|entry| !members.contains(&entry.package_id)).cloned().collect();
        let (updated, failed) = self.apply(UpdatePlan::check(others.iter(), options, sources).await, sources).await;
        outcomes.extend(updated);
        (outcomes, failure.into_iter().chain(failed).collect())
    }

    async fn apply(&mut self, plan: UpdatePlan, sources: &Sources) -> (Vec<Outcome>, Vec<Failure>) {
        let UpdatePlan { available, mut failures } = plan;
        let mut outcomes = Vec::new();
        let mut steps = Vec::new();
        for Available { package_id: id, name, version, latest, mut offer, second_choice, .. } in available {
            if latest > *offer.as_ref().map_or(&version, Offer::version) {
                tracing::info!("{name} {latest} is a new major version; pass `--major` to take it");
            }
            if let Some(best) = &offer {
                match self.objection_to_move(&id, best.version(), best.source.location(), sources).await {
                    Ok(None) => {}
                    Ok(Some(objection)) => {
                        tracing::warn!("{objection}. {}", objection.data.hint.as_deref().unwrap_or_default());
                        offer = second_choice;
                    }
                    // The user broke off at the question.
                    Err(error) => return (Vec::new(), vec![Failure { package_id: id, error }]),
                }
            }
            match offer {
                Some(offer) => {
                    let version = offer.version().clone();
                    steps.push(Step { offer: (!self.has(&offer)).then_some(offer), id, version });
                }
                None => outcomes.extend(self.outcome_for(&id, &version, Action::Unchanged, None)),
            }
        }
        let offers: Vec<&Offer> = steps.iter().filter_map(|step| step.offer.as_ref()).collect();
        for (staged, offer) in self.stage_each(&offers).await.into_iter().zip(offers) {
            match staged {
                Ok(staged) => self.add(staged, offer),
                Err(error) => failures.push(Failure { package_id: offer.id.clone(), error }),
            }
        }
        for step in steps.iter().filter(|step| failures.iter().all(|failure| failure.package_id != step.id)) {
            let previous = self.active_version(&step.id);
            self.activate(&step.id, &step.version);
            outcomes.extend(self.outcome_for(&step.id, &step.version, Action::Updated, previous));
        }
        (outcomes, failures)
    }
}
