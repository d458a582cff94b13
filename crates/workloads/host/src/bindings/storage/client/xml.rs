//! Reading the values in a service's answers.

pub(super) fn xml_text<'a>(parent: roxmltree::Node<'a, '_>, tag: &str) -> &'a str {
    parent.descendants().find(|node| node.has_tag_name(tag)).and_then(|node| node.text()).unwrap_or_default()
}

pub(super) fn http_time(text: &str) -> jiff::Timestamp {
    httpdate::parse_http_date(text).ok().and_then(|time| time.try_into().ok()).unwrap_or_default()
}

pub(super) fn child_text<'a>(parent: roxmltree::Node<'a, '_>, tag: &str) -> &'a str {
    parent.children().find(|node| node.has_tag_name(tag)).and_then(|node| node.text()).unwrap_or_default()
}
