//! A job object holds the workload and its descendants, and kills them when its last handle closes.

use std::{io, os::windows::io::BorrowedHandle};

pub(super) use func_processes::windows::Job as Guard;
use tokio::process::{Child, Command};

pub(super) fn spawn(command: &mut Command) -> io::Result<(Child, Guard)> {
    func_processes::windows::own_group(command.as_std_mut());
    let mut child = command.spawn()?;
    let handle = child.raw_handle().ok_or(io::ErrorKind::NotFound)?;
    // SAFETY: the child keeps its handle open until it has been waited for.
    let job = Guard::around(unsafe { BorrowedHandle::borrow_raw(handle) }).inspect_err(|_| drop(child.start_kill()))?;
    Ok((child, job))
}
