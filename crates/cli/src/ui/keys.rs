//! Single keys from the terminal. Ctrl-C and its kin stay with the terminal, which makes signals of them.

#[cfg(unix)]
pub(crate) use unix::Keys;
#[cfg(windows)]
pub(crate) use windows::Keys;

/// The terminal crates offer only a raw mode, in which Ctrl-C would not reach the rest of the job, nor Ctrl-Z work.
#[cfg(unix)]
mod unix {
    use std::{
        io::{self, Stdin},
        mem::MaybeUninit,
        sync::OnceLock,
        time::Duration,
    };

    use libc::{ECHO, ICANON, STDIN_FILENO, c_int, termios};
    use tokio::io::{Interest, unix::AsyncFd};

    /// How soon the keys work again after `fg`.
    const RECHECK: Duration = Duration::from_millis(250);
    /// These stop or end the process without unwinding it.
    const ABRUPT_SIGNALS: [c_int; 3] = [libc::SIGTSTP, libc::SIGQUIT, libc::SIGABRT];

    static ORIGINAL: OnceLock<termios> = OnceLock::new();

    /// While it lives, keys come without Enter and without an echo.
    pub(crate) struct Keys(Option<AsyncFd<Stdin>>);

    impl Keys {
        pub(crate) fn listen() -> Self {
            take_terminal();
            // SAFETY: stdin stays open for as long as the process lives.
            Self(unsafe { AsyncFd::register_with_interest(io::stdin(), Interest::READABLE) }.ok())
        }

        pub(crate) async fn next(&mut self) -> char {
            while let Some(input) = &self.0 {
                take_terminal();
                // More at once is a paste or an escape sequence, whose letters are not commands.
                if let [key] = read_waiting()[..] {
                    return key.into();
                }
                match tokio::time::timeout(RECHECK, input.readable()).await {
                    Ok(Ok(mut ready)) if !ready.ready().is_read_closed() => ready.clear_ready(),
                    Ok(_) => break,
                    Err(_) => {}
                }
            }
            std::future::pending().await
        }
    }

    impl Drop for Keys {
        fn drop(&mut self) {
            give_terminal_back();
        }
    }

    /// A job in the background that touched the terminal would be stopped.
    fn is_in_foreground() -> bool {
        // SAFETY: neither call takes a pointer.
        unsafe { libc::tcgetpgrp(STDIN_FILENO) == libc::getpgrp() }
    }

    fn take_terminal() {
        let mut modes = MaybeUninit::<termios>::zeroed();
        // SAFETY: the pointer is to a whole `termios`, for which zeroes are valid.
        let mut modes = unsafe {
            libc::tcgetattr(STDIN_FILENO, modes.as_mut_ptr());
            modes.assume_init()
        };
        if modes.c_lflag & ICANON == 0 || !is_in_foreground() {
            return;
        }
        ORIGINAL.get_or_init(|| modes);
        ABRUPT_SIGNALS.into_iter().for_each(restore_before);
        modes.c_lflag &= !(ICANON | ECHO);
        (modes.c_cc[libc::VMIN], modes.c_cc[libc::VTIME]) = (1, 0);
        // SAFETY: the pointer is to a whole `termios`.
        unsafe { libc::tcsetattr(STDIN_FILENO, libc::TCSANOW, &modes) };
    }

    fn give_terminal_back() {
        if let Some(original) = ORIGINAL.get().filter(|_| is_in_foreground()) {
            // SAFETY: the pointer is to a whole `termios`.
            unsafe { libc::tcsetattr(STDIN_FILENO, libc::TCSANOW, original) };
        }
    }

    /// Has the next such signal restore the terminal, and then take its usual course.
    fn restore_before(signal: c_int) {
        extern "C" fn handle(signal: c_int) {
            give_terminal_back();
            // SAFETY: the call takes no pointer.
            unsafe { libc::raise(signal) };
        }
        // SAFETY: zeroes are a valid `sigaction`, and the handler makes only calls that are safe in one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            if action.sa_sigaction == libc::SIG_DFL {
                action.sa_sigaction = handle as extern "C" fn(c_int) as libc::sighandler_t;
                action.sa_flags = libc::SA_RESETHAND | libc::SA_NODEFER | libc::SA_RESTART;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }

    /// Never blocks.
    fn read_waiting() -> Vec<u8> {
        let mut waiting: c_int = 0;
        // SAFETY: this request writes one `c_int`.
        unsafe { libc::ioctl(STDIN_FILENO, libc::FIONREAD, &mut waiting) };
        let mut bytes = vec![0; usize::try_from(waiting).unwrap_or(0)];
        if bytes.is_empty() || !is_in_foreground() {
            return Vec::new();
        }
        // SAFETY: the pointer and the length are those of `bytes`.
        let count = unsafe { libc::read(STDIN_FILENO, bytes.as_mut_ptr().cast(), bytes.len()) };
        bytes.truncate(usize::try_from(count).unwrap_or(0));
        bytes
    }
}

/// A console hands out key events in its usual mode, so there is nothing to restore.
#[cfg(windows)]
mod windows {
    use std::{
        sync::{LazyLock, Mutex, PoisonError},
        time::Duration,
    };

    use dialoguer::console::{Key, Term};
    use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

    /// Keys that follow each other this closely are a paste, whose letters are not commands.
    const PASTE_GAP: Duration = Duration::from_millis(15);

    static LISTENER: Mutex<Option<UnboundedSender<char>>> = Mutex::new(None);
    /// A read cannot be cancelled, so one thread serves every listener in turn.
    static READER: LazyLock<()> = LazyLock::new(|| drop(std::thread::spawn(read_keys)));

    pub(crate) struct Keys(UnboundedReceiver<char>);

    impl Keys {
        pub(crate) fn listen() -> Self {
            let (sender, receiver) = unbounded_channel();
            *LISTENER.lock().unwrap_or_else(PoisonError::into_inner) = Some(sender);
            LazyLock::force(&READER);
            Self(receiver)
        }

        pub(crate) async fn next(&mut self) -> char {
            while let Some(key) = self.0.recv().await {
                let mut is_alone = true;
                while let Ok(Some(_)) = tokio::time::timeout(PASTE_GAP, self.0.recv()).await {
                    is_alone = false;
                }
                if is_alone {
                    return key;
                }
            }
            std::future::pending().await
        }
    }

    fn read_keys() {
        while let Ok(key) = Term::stdout().read_key() {
            let key = match key {
                Key::Char(character) => character,
                Key::Enter => '\n',
                _ => continue,
            };
            if let Some(listener) = LISTENER.lock().unwrap_or_else(PoisonError::into_inner).as_ref() {
                let _ = listener.send(key);
            }
        }
    }
}
