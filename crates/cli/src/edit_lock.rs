//! Takes turns among commands that read, change and write back a project's files, so that none loses another's edit.

use std::{path::Path, time::Duration};

use func_files::FileLock;
use func_protocol::UserError;

use crate::ui::progress;

const POLL: Duration = Duration::from_millis(5);
const DEADLINE: Duration = Duration::from_secs(30);

/// The lock leaves no file in the project. Where the file system has no locks, the edit goes on without.
pub(crate) async fn acquire(folder: &Path) -> Result<Option<FileLock>, UserError> {
    let take_turn = async {
        loop {
            match FileLock::try_folder(folder) {
                Ok(None) => tokio::time::sleep(POLL).await,
                taken => return taken.ok().flatten(),
            }
        }
    };
    let what = format!("another `func` to finish its edit in `{}`", folder.display());
    tokio::time::timeout(DEADLINE, progress::waiting_for(&what, take_turn))
        .await
        .map_err(|_| UserError::new(format!("gave up waiting for {what}")).hint("Stop that command, and try again"))
}
