use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

const MEBIBYTES: u32 = 64;

/// Limits how many bytes of blobs are in memory at once. One that is larger than all of it goes alone.
#[derive(Clone)]
pub(crate) struct Budget(Arc<Semaphore>);

impl Default for Budget {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MEBIBYTES as usize)))
    }
}

impl Budget {
    /// Less than a mebibyte is not counted, so a small answer never waits behind large ones.
    pub(crate) async fn reserve(&self, bytes: u64) -> Option<OwnedSemaphorePermit> {
        let share = u32::try_from(bytes >> 20).unwrap_or(u32::MAX).min(MEBIBYTES);
        Arc::clone(&self.0).acquire_many_owned(Some(share).filter(|&share| share > 0)?).await.ok()
    }
}
