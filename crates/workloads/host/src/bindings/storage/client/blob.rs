use std::rc::Rc;

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use hyper::Method;
use serde_json::json;

use super::{
    account::{Account, Service},
    request::{Request, encode},
    xml::{child_text, http_time, xml_text},
};
use crate::model::{Data, Pairs};

const BLOCK_BYTES: usize = 4 << 20;
const OCTETS: &str = "application/octet-stream";

pub(crate) struct Container {
    account: Rc<Account>,
    pub(crate) name: String,
}

pub(crate) struct Listed {
    pub(crate) name: String,
    /// Without quotes.
    pub(crate) etag: String,
    pub(crate) length: u64,
}

pub(crate) struct Blob {
    pub(crate) content: Bytes,
    pub(crate) length: u64,
    pub(crate) url: String,
    /// Without quotes.
    pub(crate) etag: String,
    pub(crate) content_type: String,
    pub(crate) last_modified: jiff::Timestamp,
    pub(crate) metadata: Pairs,
}

impl Container {
    pub(crate) fn new(account: &Rc<Account>, name: &str) -> Self {
        Self { account: Rc::clone(account), name: name.to_owned() }
    }

    /// It tells this container from any other, and holds no secret.
    pub(crate) fn url(&self) -> String {
        self.account.url(Service::Blob, &self.name).unwrap_or_default()
    }

    /// The blobs under a prefix. A container that does not exist is empty.
    pub(crate) async fn list(&self, prefix: &str) -> Result<Vec<Listed>> {
        let (mut blobs, mut marker) = (Vec::new(), String::new());
        loop {
            let request =
                self.itself(Method::GET).query("comp", "list").query("prefix", prefix).query("marker", &marker);
            let Some(response) = request.send_once().await?.if_found()? else { return Ok(blobs) };
            let page = response.xml()?;
            let listed = page.descendants().filter(|node| node.has_tag_name("Blob"));
            blobs.extend(listed.map(|node| Listed {
                name: xml_text(node, "Name").to_owned(),
                etag: xml_text(node, "Etag").trim_matches('"').to_owned(),
                length: xml_text(node, "Content-Length").parse().unwrap_or_default(),
            }));
            marker = child_text(page.root_element(), "NextMarker").to_owned();
            if marker.is_empty() {
                return Ok(blobs);
            }
        }
    }

    /// What a worker makes a client from. With no name, it is the container's client.
    pub(crate) fn model(&self, name: &str) -> Result<Data> {
        if !name.is_empty() {
            self.path(name)?;
        }
        let content = json!({ "Connection": self.account.setting, "ContainerName": self.name, "BlobName": name });
        Ok(Data::json_model("AzureStorageBlobs", &content))
    }

    pub(crate) async fn read(&self, name: &str) -> Result<Option<Blob>> {
        self.fetch(Method::GET, name).await
    }

    async fn fetch(&self, method: Method, name: &str) -> Result<Option<Blob>> {
        let path = self.path(name)?;
        let Some(response) = self.account.request(Service::Blob, method, path.clone()).send().await?.if_found()? else {
            return Ok(None);
        };
        let metadata = response.headers.iter().filter_map(|(name, value)| {
            Some((name.as_str().strip_prefix("x-ms-meta-")?.to_owned(), value.to_str().ok()?.to_owned()))
        });
        Ok(Some(Blob {
            url: self.account.url(Service::Blob, &path)?,
            etag: response.header("etag").trim_matches('"').to_owned(),
            content_type: response.header("content-type").to_owned(),
            last_modified: http_time(response.header("last-modified")),
            metadata: Pairs(metadata.collect()),
            length: response.header("content-length").parse().unwrap_or(response.body.len() as u64),
            content: response.body,
        }))
    }

    /// A blob with its metadata's names as they were written. Headers lose their case, and only a listing keeps it.
    pub(crate) async fn read_with_metadata(&self, name: &str, with_content: bool) -> Result<Option<Blob>> {
        let Some(mut blob) = self.fetch(if with_content { Method::GET } else { Method::HEAD }, name).await? else {
            return Ok(None);
        };
        if blob.metadata.0.is_empty() {
            return Ok(Some(blob));
        }
        let request = self.itself(Method::GET).query("comp", "list").query("include", "metadata");
        let Some(response) = request.query("prefix", name).query("maxresults", "1").send().await?.if_found()? else {
            return Ok(None);
        };
        let page = response.xml()?;
        let entries = page.descendants().filter(|node| node.has_tag_name("Metadata")).flat_map(|node| node.children());
        for written in entries.map(|node| node.tag_name().name()) {
            let same = blob.metadata.0.iter_mut().filter(|(key, _)| key.eq_ignore_ascii_case(written));
            same.for_each(|(key, _)| written.clone_into(key));
        }
        Ok(Some(blob))
    }

    /// Replaces a blob, creating the container if need be.
    pub(crate) async fn write(&self, name: &str, content: Bytes) -> Result<()> {
        let put = || Ok::<_, anyhow::Error>(self.account.request(Service::Blob, Method::PUT, self.path(name)?));
        if content.len() <= BLOCK_BYTES {
            let request = put()?.header("x-ms-blob-type", "BlockBlob").body(OCTETS, content);
            return request.send_or_create(self.itself(Method::PUT)).await.map(drop);
        }
        // A fault then costs one block, and nobody sees the blob until its list is put.
        let (upload, mut list) = (fastrand::u64(..), String::new());
        for (number, block) in content.chunks(BLOCK_BYTES).enumerate() {
            let id = BASE64_STANDARD.encode(format!("{upload:032x}{number:016}"));
            let request = put()?.query("comp", "block").query("blockid", &id).body(OCTETS, content.slice_ref(block));
            request.send_or_create(self.itself(Method::PUT)).await?;
            list += &format!("<Latest>{id}</Latest>");
        }
        let request = put()?.query("comp", "blocklist").header("x-ms-blob-content-type", OCTETS);
        let list = format!(r#"<?xml version="1.0" encoding="utf-8"?><BlockList>{list}</BlockList>"#);
        request.body("application/xml", list).send().await?.succeeded().map(drop)
    }

    fn itself(&self, method: Method) -> Request<'_> {
        self.account.request(Service::Blob, method, self.name.clone()).query("restype", "container")
    }

    /// A name may come from a request, and `..` in a URL would lead to another container.
    fn path(&self, name: &str) -> Result<String> {
        anyhow::ensure!(
            !name.is_empty() && name.split('/').all(|segment| segment != "." && segment != ".."),
            "the name of a blob cannot be empty, or have `.` or `..` between its slashes"
        );
        Ok(format!("{}/{}", self.name, name.split('/').map(encode).collect::<Vec<_>>().join("/")))
    }
}
