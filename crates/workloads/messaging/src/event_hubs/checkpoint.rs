//! How far a consumer group has come in one partition. It is a small file, which one reader holds at a time.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, ensure};
use func_files::{FileLock, platform::Mode};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;

pub(super) struct Checkpoint {
    file: PathBuf,
    hub_created_at: i64,
    _lock: FileLock,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stored {
    version: u32,
    #[serde(default)]
    hub_created_at: i64,
    #[serde(default)]
    offset: String,
}

/// `place` is the app, the namespace, the hub and the group. Stored checkpoints are found by this, so it cannot change.
pub(super) fn folder(data_directory: &Path, place: [&str; 4]) -> PathBuf {
    let hash = ring::digest::digest(&ring::digest::SHA256, place.join("\n").to_lowercase().as_bytes());
    data_directory.join("checkpoints").join(format!("{}-{}", plain(place[2]), func_files::hex(&hash.as_ref()[..8])))
}

fn plain(name: &str) -> String {
    name.to_lowercase().chars().filter(char::is_ascii_alphanumeric).take(32).collect()
}

impl Checkpoint {
    /// Waits for an earlier reader, which may be finishing a call or belong to another host of the app.
    pub(super) async fn take(folder: &Path, partition: &str, hub_created_at: i64) -> Result<Self> {
        func_files::owner::create_private_folder(folder)?;
        let file = folder.join(format!("{}.json", plain(partition)));
        loop {
            if let Some(lock) = FileLock::try_exclusive(&file.with_extension("lock"))? {
                return Ok(Self { file, hub_created_at, _lock: lock });
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    /// The offset of the last event that is done. One of an earlier hub counts as none, as does a file that a power cut emptied.
    pub(super) fn offset(&self) -> Result<Option<String>> {
        let bytes = func_files::read(&self.file)?.unwrap_or_default();
        let Ok(stored) = serde_json::from_slice::<Stored>(&bytes) else { return Ok(None) };
        let file = self.file.display();
        ensure!(stored.version <= VERSION, "{file} is from a later version; run `func workload update messaging`");
        Ok(Some(stored.offset).filter(|offset| stored.hub_created_at == self.hub_created_at && !offset.is_empty()))
    }

    pub(super) fn save(&self, offset: &str) -> Result<()> {
        let stored = Stored { version: VERSION, hub_created_at: self.hub_created_at, offset: offset.to_owned() };
        Ok(func_files::write_unsynced(&self.file, &serde_json::to_vec(&stored)?, Mode::Plain)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_first_format_is_found_and_belongs_to_one_hub() {
        let home = tempfile::tempdir().unwrap();
        let place = folder(home.path(), ["app", "localhost:5672", "Events", "$Default"]);
        assert!(place.ends_with("checkpoints/events-ba24fd37c83c86ed"), "{}", place.display());
        let offset = async |created_at| Checkpoint::take(&place, "0", created_at).await.unwrap().offset();
        assert_eq!(offset(7).await.unwrap(), None);
        std::fs::write(place.join("0.json"), r#"{"version":1,"hubCreatedAt":7,"offset":"42"}"#).unwrap();
        assert_eq!((offset(7).await.unwrap(), offset(8).await.unwrap()), (Some("42".into()), None));
        std::fs::write(place.join("0.json"), r#"{"version":2}"#).unwrap();
        assert!(offset(7).await.unwrap_err().to_string().contains("later version"));
    }
}
