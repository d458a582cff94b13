//! Reads a binding workload's view as the dashboard would: its first page, and one page that it links to.

use func_broker::Connection;
use func_protocol::{Request, ShowView, View, ViewCell, ViewPart, ViewSpan};

use super::{Run, Verdict};

impl Run<'_> {
    pub(super) async fn view(&mut self, workload: &Connection) {
        let Some(first) = self.page(workload, None).await else { return };
        if let Some(linked) = first.parts.iter().find_map(first_link) {
            self.page(workload, Some(linked.clone())).await;
        }
    }

    async fn page(&mut self, workload: &Connection, page: Option<String>) -> Option<View> {
        let view = self.ask(workload, &ShowView { page, values: None }).await?;
        if let Some(flaw) = view.parts.iter().find_map(flaw) {
            self.note(ShowView::METHOD, Verdict::Fail, format!("It sent {flaw}."));
        }
        Some(view)
    }
}

fn flaw(part: &ViewPart) -> Option<String> {
    match part {
        ViewPart::Table { columns, rows, .. } => {
            let odd = rows.iter().find(|row| row.len() != columns.len())?;
            Some(format!("a row of {} cells in a table of {} columns", odd.len(), columns.len()))
        }
        ViewPart::Timeline { spans, .. } => {
            let is_backwards = |span: &&ViewSpan| span.end_ms.is_some_and(|end| end < span.start_ms);
            spans
                .iter()
                .find(is_backwards)
                .map(|span| format!("the span `{}`, which ends before it starts", span.label))
        }
        ViewPart::Unknown => Some("a part whose `kind` is none of table, facts, timeline, code, note and form".into()),
        ViewPart::Facts { .. } | ViewPart::Code { .. } | ViewPart::Note { .. } | ViewPart::Form { .. } => None,
    }
}

fn first_link(part: &ViewPart) -> Option<&String> {
    fn link(cell: &ViewCell) -> Option<&String> {
        if let ViewCell::Marked { page, .. } = cell { page.as_ref() } else { None }
    }
    match part {
        ViewPart::Table { rows, .. } => rows.iter().flatten().find_map(link),
        ViewPart::Facts { facts, .. } => facts.iter().find_map(|(_, cell)| link(cell)),
        ViewPart::Timeline { spans, .. } => spans.iter().find_map(|span| span.page.as_ref()),
        ViewPart::Code { .. } | ViewPart::Note { .. } | ViewPart::Form { .. } | ViewPart::Unknown => None,
    }
}
