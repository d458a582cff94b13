crate::wire! {
    /// Files to write. The CLI applies a plan, all or nothing, inside the project's directory.
    #[derive(Default)]
    pub struct Plan {
        pub files: Vec<PlannedFile>,
        /// Lines to show the user afterwards.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub notes: Vec<String>,
    }

    /// One file of a plan, with exactly one of `content` and `contentBase64`.
    #[derive(Default)]
    pub struct PlannedFile {
        /// Relative to the project, with `/` between folders.
        pub path: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub content: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub content_base64: Option<String>,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub action: FileAction,
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub executable: bool,
    }

    #[derive(Copy, Eq, Default)]
    pub enum FileAction {
        /// Leave a differing file alone, unless the user passed `--force`.
        #[default]
        Create,
        /// Replace a file that the workload has read.
        Update,
    }
}

impl Plan {
    #[must_use]
    pub fn create(self, path: impl Into<String>, content: impl Into<String>) -> Self {
        self.with(path.into(), content.into(), FileAction::Create)
    }

    #[must_use]
    pub fn update(self, path: impl Into<String>, content: impl Into<String>) -> Self {
        self.with(path.into(), content.into(), FileAction::Update)
    }

    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    fn with(mut self, path: String, content: String, action: FileAction) -> Self {
        self.files.push(PlannedFile { path, content: Some(content), action, ..PlannedFile::default() });
        self
    }
}
