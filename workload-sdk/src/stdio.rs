//! Takes stdin and stdout for the protocol, so that no print or child process can disturb it.

use std::{
    fs::File,
    io::{self, Write},
    sync::{Mutex, PoisonError},
};

use func_protocol::{
    UserError,
    framing::{self, MAX_FRAME_BYTES},
};

pub(crate) use platform::{claim, end_process_group, from_code_page};

pub(crate) struct Outbox(pub(crate) Mutex<File>);

impl Outbox {
    /// Refuses a message that `func` would end the conversation over.
    pub(crate) fn try_send(&self, message: &[u8]) -> Result<(), UserError> {
        if message.len() > MAX_FRAME_BYTES {
            let (size, limit) = (message.len().div_ceil(1 << 20), MAX_FRAME_BYTES >> 20);
            return Err(UserError::new(format!("the message takes {size} MiB, and the limit is {limit} MiB")));
        }
        self.send(message);
        Ok(())
    }

    /// A failed write means that `func` is gone, which the reader learns from stdin closing.
    pub(crate) fn send(&self, message: &[u8]) {
        let frame = framing::encode(message);
        let _ = self.0.lock().unwrap_or_else(PoisonError::into_inner).write_all(&frame);
    }
}

#[cfg(unix)]
mod platform {
    use std::os::fd::{AsFd, AsRawFd};

    use super::{File, io};

    /// Returns private copies of stdin and stdout; from then on stdin is empty and stdout is stderr.
    pub(crate) fn claim() -> io::Result<(File, File)> {
        let input = io::stdin().as_fd().try_clone_to_owned()?;
        let output = io::stdout().as_fd().try_clone_to_owned()?;
        let null = File::open("/dev/null")?;
        // SAFETY: every descriptor is open, and the standard ones stay open.
        if unsafe { libc::dup2(null.as_raw_fd(), 0) < 0 || libc::dup2(2, 1) < 0 } {
            return Err(io::Error::last_os_error());
        }
        Ok((input.into(), output.into()))
    }

    pub(crate) fn from_code_page(_: &[u8]) -> Option<String> {
        None
    }

    /// Ends the children that share this workload's process group, if the group is its own.
    pub(crate) fn end_process_group() {
        // SAFETY: these calls take no pointers.
        unsafe {
            if libc::getpgrp() == libc::getpid() {
                libc::signal(libc::SIGTERM, libc::SIG_IGN);
                libc::kill(0, libc::SIGTERM);
            }
        }
    }
}

#[cfg(windows)]
mod platform {
    use std::os::windows::io::{AsHandle, AsRawHandle, IntoRawHandle, RawHandle};

    use super::{File, io};

    const STD_INPUT_HANDLE: u32 = -10i32 as u32;
    const STD_OUTPUT_HANDLE: u32 = -11i32 as u32;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn SetStdHandle(which: u32, handle: RawHandle) -> i32;
        safe fn GetConsoleOutputCP() -> u32;
        fn MultiByteToWideChar(page: u32, flags: u32, bytes: *const u8, count: i32, wide: *mut u16, room: i32) -> i32;
    }

    /// Returns private copies of stdin and stdout; from then on stdin is empty and stdout is stderr.
    pub(crate) fn claim() -> io::Result<(File, File)> {
        let input = io::stdin().as_handle().try_clone_to_owned()?;
        let output = io::stdout().as_handle().try_clone_to_owned()?;
        let null = File::open("NUL")?.into_raw_handle();
        // SAFETY: both handles stay open for the life of the process.
        let failed = unsafe {
            SetStdHandle(STD_INPUT_HANDLE, null) == 0
                || SetStdHandle(STD_OUTPUT_HANDLE, io::stderr().as_raw_handle()) == 0
        };
        if failed {
            return Err(io::Error::last_os_error());
        }
        Ok((input.into(), output.into()))
    }

    /// Without a console the page is 0, which stands for the system's.
    pub(crate) fn from_code_page(bytes: &[u8]) -> Option<String> {
        let (count, mut wide) = (i32::try_from(bytes.len()).ok()?, vec![0; bytes.len()]);
        // SAFETY: both buffers hold `count` elements.
        let length =
            unsafe { MultiByteToWideChar(GetConsoleOutputCP(), 0, bytes.as_ptr(), count, wide.as_mut_ptr(), count) };
        wide.truncate(usize::try_from(length).ok().filter(|&length| length > 0)?);
        Some(String::from_utf16_lossy(&wide))
    }

    /// The job object that `func` put the workload in ends its children.
    pub(crate) fn end_process_group() {}
}
