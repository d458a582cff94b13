//! What stays out of a deployment, be it a zip or an image, unless the user asks for it.

pub const FUNCIGNORE: &str = ".funcignore";
pub const SECRETS: &str = "secrets";

/// Each reason, with its patterns in the syntax of gitignore.
pub const DEFAULTS: [(&str, &[&str]); 6] = [
    (
        SECRETS,
        &[
            "local.settings.json",
            // What editors, file managers and browsers call a copy. `local.settings.js` is code.
            "*local.settings*.json*",
            "local *.settings.json",
            "local.settings",
            ".env",
            ".env.*",
            ".env[ _-]*",
            "*.env",
            "*.env.bak",
            "*.env.old",
            ".envrc",
            ".npmrc",
            ".pypirc",
            ".netrc",
            ".git-credentials",
            "nuget.config",
            "/.azure/",
            ".aws/",
            ".ssh/",
            "*.publishsettings",
        ],
    ),
    ("version control", &[".git", ".hg/", ".svn/", ".jj/", ".gitignore", ".gitattributes", "/.github/"]),
    (
        "editor and tool files",
        &[
            ".vscode/",
            ".vs/",
            ".idea/",
            ".DS_Store",
            ".*.sw[a-p]",
            "*~",
            "[#]*#",
            ".#*",
            "/.history/",
            "Thumbs.db",
            "/.funcignore",
        ],
    ),
    (
        "caches",
        &[
            "__pycache__/",
            ".mypy_cache/",
            ".pytest_cache/",
            ".ruff_cache/",
            ".tox/",
            "/.cache/",
            "/.yarn/",
            "*.tsbuildinfo",
        ],
    ),
    ("emulator data", &["__blobstorage__/", "__queuestorage__/", "__azurite_db_*", "/.azurite/", "AzuriteConfig"]),
    ("workload home", &["/.func/"]),
];
