//! What a binding workload shows on the host's dashboard. It is data, which the host draws: never markup.

use std::collections::BTreeMap;

crate::wire! {
    /// Describe one page of the view as it is now. It comes every few seconds while someone looks at that page.
    #[derive(Default)]
    pub struct ShowView {
        /// The `page` of the link that was followed; absent for the first page.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub page: Option<String>,
        /// Present only when the reader has sent the form whose `page` this is: its fields, by name.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub values: Option<BTreeMap<String, String>>,
    }

    #[derive(Default)]
    pub struct View {
        /// The page's heading, if that is not the view's own name.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub title: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default")]
        pub parts: Vec<ViewPart>,
        /// In the answer to a form: the page to go to.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub next: Option<String>,
    }

    #[serde(tag = "kind", rename_all_fields = "camelCase")]
    pub enum ViewPart {
        /// Each row has a cell for each column.
        Table {
            #[serde(default, deserialize_with = "crate::or_default")]
            title: String,
            columns: Vec<String>,
            rows: Vec<Vec<ViewCell>>,
        },
        /// Names with their values.
        Facts {
            #[serde(default, deserialize_with = "crate::or_default")]
            title: String,
            facts: Vec<(String, ViewCell)>,
        },
        /// Bars on one axis of time, in the order given.
        Timeline {
            #[serde(default, deserialize_with = "crate::or_default")]
            title: String,
            spans: Vec<ViewSpan>,
        },
        /// Text whose lines and spaces are kept, such as JSON or a stack.
        Code {
            #[serde(default, deserialize_with = "crate::or_default")]
            title: String,
            text: String,
        },
        /// A sentence or two.
        Note {
            text: String,
            #[serde(default, skip_serializing_if = "Option::is_none")]
            tone: Option<ViewTone>,
        },
        /// Sending it brings one `bindings/view` with its `page` and `values`.
        Form {
            #[serde(default, deserialize_with = "crate::or_default")]
            title: String,
            #[serde(default, deserialize_with = "crate::or_default")]
            fields: Vec<ViewField>,
            button: String,
            page: String,
        },
        /// A kind from a later version, which is left out.
        #[serde(other)]
        #[schemars(skip)]
        Unknown,
    }

    #[serde(untagged, rename_all_fields = "camelCase")]
    pub enum ViewCell {
        Empty,
        Text(String),
        Number(serde_json::Number),
        /// Shown in the reader's time zone.
        Time {
            /// Milliseconds since 1970.
            time_ms: f64,
        },
        Marked {
            text: String,
            #[serde(default, skip_serializing_if = "Option::is_none")]
            tone: Option<ViewTone>,
            /// Makes it a link to another page of the view.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            page: Option<String>,
        },
    }

    #[derive(Default)]
    pub struct ViewSpan {
        pub label: String,
        /// Milliseconds since 1970.
        pub start_ms: f64,
        /// Absent while it goes on, and the same as `startMs` for a moment.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub end_ms: Option<f64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub tone: Option<ViewTone>,
        /// Shown when the reader opens the span.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub detail: Option<String>,
        /// Links it to another page of the view.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub page: Option<String>,
    }

    #[derive(Default)]
    pub struct ViewField {
        /// Its label, and its key in `values`.
        pub name: String,
        /// It takes several lines.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub long: bool,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub required: bool,
    }

    #[derive(Copy)]
    pub enum ViewTone {
        Good,
        Busy,
        Warning,
        Bad,
        /// A tone from a later version, which is shown as none.
        #[serde(other)]
        #[schemars(skip)]
        Unknown,
    }
}

impl ViewPart {
    pub fn table(title: &str, columns: &[&str], rows: Vec<Vec<ViewCell>>) -> Self {
        Self::Table { title: title.to_owned(), columns: crate::strings(columns.iter().copied()), rows }
    }

    pub fn note(text: impl Into<String>, tone: Option<ViewTone>) -> Self {
        Self::Note { text: text.into(), tone }
    }
}

impl ViewCell {
    pub fn toned(text: impl ToString, tone: ViewTone) -> Self {
        Self::Marked { text: text.to_string(), tone: Some(tone), page: None }
    }

    /// Following it brings a `bindings/view` with this `page`.
    pub fn link(text: impl ToString, page: impl Into<String>) -> Self {
        Self::Marked { text: text.to_string(), tone: None, page: Some(page.into()) }
    }
}

impl From<&str> for ViewCell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for ViewCell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<u64> for ViewCell {
    fn from(number: u64) -> Self {
        Self::Number(number.into())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_form_of_cell_is_read_and_later_kinds_do_no_harm() {
        let row = json!([null, "a", 3, { "timeMs": 5 }, { "text": "b", "tone": "sparkly", "page": null }]);
        let parts = json!([{ "kind": "table", "columns": [], "rows": [row] }, { "kind": "map", "places": [] }]);
        let view: View = serde_json::from_value(json!({ "parts": parts })).unwrap();
        let time = ViewCell::Time { time_ms: 5.0 };
        let cells = vec![ViewCell::Empty, "a".into(), 3.into(), time, ViewCell::toned("b", ViewTone::Unknown)];
        assert_eq!(view.parts, [ViewPart::table("", &[], vec![cells]), ViewPart::Unknown]);
    }
}
