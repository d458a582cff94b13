use anyhow::{Context, Result};
use hyper::{Method, StatusCode};
use serde_json::{Map, Value, json};

use super::{
    account::{Account, Service},
    request::{Request, encode},
};
use crate::model::expression::new_guid;

const PAGE_SIZE: usize = 1000;
const BATCH_SIZE: usize = 100;
const ACCEPT: &str = "application/json;odata=minimalmetadata";

pub(crate) type Entity = Map<String, Value>;

pub(crate) struct Table<'a> {
    account: &'a Account,
    name: &'a str,
}

/// Makes text safe between the single quotes of an OData literal.
pub(crate) fn escape(text: String) -> String {
    text.replace('\'', "''")
}

impl<'a> Table<'a> {
    pub(crate) fn new(account: &'a Account, name: &'a str) -> Self {
        Self { account, name }
    }

    /// A table that does not exist is empty.
    pub(crate) async fn query(&self, filter: &str, most: usize) -> Result<Vec<Entity>> {
        let (mut entities, mut next) = (Vec::new(), (String::new(), String::new()));
        while entities.len() < most {
            let request = self.request(Method::GET, format!("{}()", encode(self.name))).query("$filter", filter);
            let request = request
                .query("$top", (most - entities.len()).min(PAGE_SIZE))
                .query("NextPartitionKey", &next.0)
                .query("NextRowKey", &next.1);
            let Some(response) = request.send().await?.if_found()? else { break };
            let page: Vec<Entity> = serde_json::from_value(
                serde_json::from_slice::<Entity>(&response.body)?.remove("value").unwrap_or_default(),
            )?;
            entities.extend(page.iter().map(own_properties));
            let continuation = |key| response.header(&format!("x-ms-continuation-next{key}key")).to_owned();
            next = (continuation("partition"), continuation("row"));
            if next.0.is_empty() {
                break;
            }
        }
        Ok(entities)
    }

    /// Inserts in batches of one partition, each all or nothing, creating the table if need be.
    pub(crate) async fn insert(&self, mut entities: Vec<Entity>) -> Result<()> {
        let created = self
            .request(Method::POST, "Tables".into())
            .body("application/json", json!({ "TableName": self.name }).to_string())
            .send()
            .await?;
        if ![StatusCode::CONFLICT, StatusCode::FORBIDDEN].contains(&created.status) {
            created.succeeded()?;
        }
        let partition = |entity: &Entity| entity.get("PartitionKey").map(Value::to_string);
        entities.sort_by_cached_key(partition);
        for batch in
            entities.chunk_by(|one, other| partition(one) == partition(other)).flat_map(|same| same.chunks(BATCH_SIZE))
        {
            self.insert_batch(batch).await?;
        }
        Ok(())
    }

    async fn insert_batch(&self, entities: &[Entity]) -> Result<()> {
        let (batch, changes, url) = (
            format!("batch_{}", new_guid()),
            format!("changeset_{}", new_guid()),
            self.account.url(Service::Table, self.name)?,
        );
        let mut body = format!("--{batch}\r\nContent-Type: multipart/mixed; boundary={changes}\r\n\r\n");
        for entity in entities {
            body += &format!(
                "--{changes}\r\nContent-Type: application/http\r\nContent-Transfer-Encoding: binary\r\n\r\nPOST {url} HTTP/1.1\r\n"
            );
            body += &format!(
                "Content-Type: application/json\r\nAccept: {ACCEPT}\r\nPrefer: return-no-content\r\nDataServiceVersion: 3.0\r\n\r\n"
            );
            body += &(serde_json::to_string(entity)? + "\r\n");
        }
        body += &format!("--{changes}--\r\n--{batch}--\r\n");
        let request =
            self.request(Method::POST, "$batch".into()).body(format!("multipart/mixed; boundary={batch}"), body);
        let response = request.send().await?.succeeded()?;
        let text = String::from_utf8_lossy(&response.body);
        let statuses: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("HTTP/1.1 ")).collect();
        statuses.first().context("storage did not say whether the entities were stored")?;
        match statuses.iter().find(|status| !status.starts_with('2')) {
            Some(status) if status.starts_with("409") => {
                anyhow::bail!("an entity with the same keys is already in '{}'", self.name)
            }
            Some(status) => anyhow::bail!("storage answered {status}"),
            None => Ok(()),
        }
    }

    fn request(&self, method: Method, path: String) -> Request<'_> {
        self.account.request(Service::Table, method, path).header("accept", ACCEPT).header("dataserviceversion", "3.0")
    }
}

/// Without what the service adds, and with 64-bit integers, which travel as text, as numbers.
fn own_properties(entity: &Entity) -> Entity {
    let as_number = |name: &String, value: &Value| {
        entity.get(&format!("{name}@odata.type")).filter(|kind| *kind == "Edm.Int64")?;
        value.as_str()?.parse::<i64>().ok()
    };
    let own = entity.iter().filter(|(name, _)| *name != "Timestamp" && !name.contains("odata."));
    own.map(|(name, value)| (name.clone(), as_number(name, value).map_or_else(|| value.clone(), Value::from))).collect()
}
