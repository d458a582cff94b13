//! What Windows has in place of process groups and signals.

use std::{
    io,
    os::windows::{
        io::{AsRawHandle, BorrowedHandle, FromRawHandle, OwnedHandle},
        process::CommandExt,
    },
    process::Command,
    ptr::null,
};

use windows_sys::Win32::{
    Foundation::{HANDLE_FLAG_INHERIT, SetHandleInformation},
    System::{
        Console::{CTRL_BREAK_EVENT, GenerateConsoleCtrlEvent},
        JobObjects::*,
        Threading::{CREATE_NEW_PROCESS_GROUP, CREATE_NO_WINDOW},
    },
};

/// Holds a process and all that it starts, and kills them when it is dropped or its owner dies. Killing a process alone
/// would end only the `cmd.exe` of a batch file.
pub struct Job(OwnedHandle);

impl Job {
    pub fn around(process: BorrowedHandle<'_>) -> io::Result<Self> {
        // SAFETY: the handle is checked before it is owned, and `limits` is a live local of the size passed.
        unsafe {
            let job = CreateJobObjectW(null(), null());
            if job.is_null() {
                return Err(io::Error::last_os_error());
            }
            let owned = Self(OwnedHandle::from_raw_handle(job));
            let mut limits: JOBOBJECT_EXTENDED_LIMIT_INFORMATION = std::mem::zeroed();
            limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
            let size = size_of_val(&limits) as u32;
            if SetInformationJobObject(job, JobObjectExtendedLimitInformation, (&raw const limits).cast(), size) == 0
                || AssignProcessToJobObject(job, process.as_raw_handle()) == 0
            {
                return Err(io::Error::last_os_error());
            }
            Ok(owned)
        }
    }

    pub fn kill(&self) {
        // SAFETY: the handle is an open job.
        unsafe { TerminateJobObject(self.0.as_raw_handle(), 1) };
    }
}

/// Keeps the console's Ctrl-C from a child, so that its parent decides how it stops.
pub fn own_group(command: &mut Command) {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

/// Sends Ctrl-Break, the one event that can be aimed, to a running child that was started with [`own_group`].
pub fn interrupt(id: u32) {
    // SAFETY: the call takes no pointer.
    unsafe { GenerateConsoleCtrlEvent(CTRL_BREAK_EVENT, id) };
}

/// Lets a child outlive this process unseen. It gets a hidden console, since without one each of its own children
/// would open a window.
pub fn detach(command: &mut Command) -> &mut Command {
    // Every inheritable handle goes along, and a script that reads our output would wait for the child to close it.
    for handle in [io::stdin().as_raw_handle(), io::stdout().as_raw_handle(), io::stderr().as_raw_handle()] {
        // SAFETY: the call only fails for a handle that is not open.
        unsafe { SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0) };
    }
    command.creation_flags(CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP)
}
