//! The warmup trigger, which Azure fires as it adds an instance. Here `/admin/warmup` fires it.

use std::rc::Rc;

use anyhow::Result;
use futures::future::LocalBoxFuture;

use crate::{
    engine::{Binder, Bound, Family, Firing, Trigger},
    model::{Data, Setup, Source, Trace, TriggerData},
    system::Events,
};

pub(crate) struct Warmup(pub(crate) Events);

impl Family for Warmup {
    fn binder(self: Rc<Self>, _: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        Ok(self)
    }
}

impl Binder for Warmup {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        if !source.kind.eq_ignore_ascii_case("warmupTrigger") {
            return Ok(None);
        }
        if !source.function.eq_ignore_ascii_case("warmup") {
            let name = source.function;
            self.0
                .caution(format!("Azure runs a warmup trigger only in a function named 'warmup', so rename '{name}'."));
        }
        Ok(Some(Bound::Trigger(self)))
    }
}

impl Trigger for Warmup {
    fn manual_firing(&self, _: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        let (value, data) = (Some(Data::Json("{}".into())), TriggerData::default());
        Box::pin(async { Ok(Firing { reason: String::new(), value, data, trace: Trace::default() }) })
    }
}
