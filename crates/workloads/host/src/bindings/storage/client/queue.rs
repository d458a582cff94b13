use std::{rc::Rc, time::Duration};

use anyhow::Result;
use hyper::Method;
use jiff::Timestamp;

use super::{
    account::{Account, Service},
    request::{Request, encode},
    xml::{http_time, xml_text},
};

pub(crate) struct Queue {
    account: Rc<Account>,
    pub(crate) name: String,
}

#[derive(Default)]
pub(crate) struct Message {
    pub(crate) id: String,
    pub(crate) pop_receipt: String,
    pub(crate) text: String,
    pub(crate) dequeue_count: u32,
    pub(crate) inserted: Timestamp,
    pub(crate) expires: Timestamp,
    pub(crate) next_visible: Timestamp,
}

impl Queue {
    pub(crate) fn new(account: &Rc<Account>, name: &str) -> Self {
        Self { account: Rc::clone(account), name: name.to_owned() }
    }

    /// Takes messages and hides them from others. A queue that does not exist is empty.
    pub(crate) async fn receive(&self, most: usize, hide_for: Duration) -> Result<Vec<Message>> {
        let request = self.request(Method::GET, "/messages").query("numofmessages", most);
        Self::messages(request.query("visibilitytimeout", hide_for.as_secs())).await
    }

    /// The first messages that are not hidden, as many as storage gives, without taking them.
    pub(crate) async fn peek(&self) -> Result<Vec<Message>> {
        Self::messages(self.request(Method::GET, "/messages").query("numofmessages", 32).query("peekonly", true)).await
    }

    /// How many messages it holds, with those that are hidden.
    pub(crate) async fn depth(&self) -> Result<u64> {
        let response = self.request(Method::GET, "").query("comp", "metadata").send_once().await?.if_found()?;
        Ok(response.and_then(|found| found.header("x-ms-approximate-messages-count").parse().ok()).unwrap_or_default())
    }

    async fn messages(request: Request<'_>) -> Result<Vec<Message>> {
        let Some(response) = request.send_once().await?.if_found()? else { return Ok(Vec::new()) };
        let message = |node| Message {
            id: xml_text(node, "MessageId").to_owned(),
            pop_receipt: xml_text(node, "PopReceipt").to_owned(),
            text: xml_text(node, "MessageText").to_owned(),
            dequeue_count: xml_text(node, "DequeueCount").parse().unwrap_or(1),
            inserted: http_time(xml_text(node, "InsertionTime")),
            expires: http_time(xml_text(node, "ExpirationTime")),
            next_visible: http_time(xml_text(node, "TimeNextVisible")),
        };
        let document = response.xml()?;
        Ok(document.descendants().filter(|node| node.has_tag_name("QueueMessage")).map(message).collect())
    }

    /// Adds a message, creating the queue if need be.
    pub(crate) async fn send(&self, text: &str) -> Result<()> {
        let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\r', "&#13;");
        let body = format!("<QueueMessage><MessageText>{escaped}</MessageText></QueueMessage>");
        self.request(Method::POST, "/messages")
            .body("application/xml", body)
            .send_or_create(self.request(Method::PUT, ""))
            .await
            .map(drop)
    }

    /// Returns the new pop receipt.
    pub(crate) async fn hide(&self, id: &str, receipt: &str, duration: Duration) -> Result<String> {
        let request = self.about(Method::PUT, id, receipt).query("visibilitytimeout", duration.as_secs());
        Ok(request.send().await?.succeeded()?.header("x-ms-popreceipt").to_owned())
    }

    /// `false` if storage has no message with that receipt, which does not mean that the message is gone.
    pub(crate) async fn delete(&self, id: &str, receipt: &str) -> Result<bool> {
        Ok(self.about(Method::DELETE, id, receipt).send().await?.if_found()?.is_some())
    }

    fn about(&self, method: Method, id: &str, receipt: &str) -> Request<'_> {
        self.request(method, &format!("/messages/{}", encode(id))).query("popreceipt", receipt)
    }

    fn request(&self, method: Method, rest: &str) -> Request<'_> {
        self.account.request(Service::Queue, method, format!("{}{rest}", self.name))
    }
}
