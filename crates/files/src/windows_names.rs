//! Windows' rules for names and paths. They work on text alone, so every system tests them.

const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];

/// Why Windows cannot hold a file or folder of this name, if it cannot.
pub(crate) fn fault(name: &str) -> Option<&'static str> {
    // `aux.test.js` is the device too.
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ').to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or_else(|| stem.strip_prefix("LPT"));
    let is_port = port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number));
    if is_port || DEVICES.contains(&stem.as_str()) {
        Some("is the name of a device on Windows")
    } else if name.contains(|character: char| character < ' ' || "<>:\"|?*".contains(character)) {
        Some("has a character that Windows allows in no file name")
    } else if name.ends_with(['.', ' ']) {
        Some("ends in a dot or a space, which Windows drops")
    } else {
        None
    }
}

/// An absolute path as people write it: without `\\?\`, which `cmd.exe`, Java and many others refuse, and with its
/// drive in upper case, so that an editor's `c:\app` and a shell's `C:\app` are one app.
///
/// A long path loses the prefix too. The standard library puts it back where it is needed, and a folder must stay a
/// prefix of the paths inside it.
pub(crate) fn plain(path: &str) -> String {
    let has_drive = |path: &str| matches!(path.as_bytes(), [letter, b':', b'\\', ..] if letter.is_ascii_alphabetic());
    let means_the_same = |rest: &&str| rest.split('\\').skip(1).all(|name| fault(name).is_none());
    let rest = path.strip_prefix(r"\\?\").filter(means_the_same).unwrap_or(path);
    match rest.strip_prefix(r"UNC\").filter(|_| rest != path) {
        Some(share) => format!(r"\\{share}"),
        None if has_drive(rest) => rest[..1].to_ascii_uppercase() + &rest[1..],
        None => path.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::{fault, plain};

    #[test]
    fn knows_the_names_that_windows_refuses() {
        for name in ["con", "NUL.txt", "aux.test.js", "Com1", "lpt².py", "prn .md", "a:b", "what?", "end.", "end "] {
            assert!(fault(name).is_some(), "{name}");
        }
        for name in ["console", "com", "com10", "com12", "my.aux", ".con", "nul-check.js", "é 100% & more", ""] {
            assert_eq!(fault(name), None, "{name}");
        }
    }

    #[test]
    fn spells_a_path_plainly_unless_that_would_name_another_file() {
        let long = format!(r"C:\{}file", r"folder\".repeat(50));
        for (path, expected) in [
            (r"\\?\C:\Users\Zoë\my app", r"C:\Users\Zoë\my app"),
            (r"\\?\C:\", r"C:\"),
            (r"\\?\UNC\server\share\app", r"\\server\share\app"),
            (r"c:\app", r"C:\app"),
            (&format!(r"\\?\{long}"), &long),
        ] {
            assert_eq!(plain(path), expected);
        }
        for path in [r"\\?\C:\app\nul", r"\\?\C:\app.\x", r"\\?\Volume{1}\app", r"\\server\share", r"UNC\a", "é", ""] {
            assert_eq!(plain(path), path);
        }
    }
}
