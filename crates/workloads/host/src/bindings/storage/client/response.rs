use anyhow::Result;
use bytes::Bytes;
use hyper::{HeaderMap, StatusCode};

pub(super) struct Response {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
}

impl Response {
    pub(super) fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    pub(super) fn succeeded(self) -> Result<Self> {
        let code = self.header("x-ms-error-code");
        let advice = match code {
            "AuthorizationPermissionMismatch" => {
                ": your identity needs a role such as Storage Queue Data Contributor or Storage Blob Data Owner"
            }
            _ => "",
        };
        anyhow::ensure!(self.status.is_success(), "storage answered {} {code}{advice}", self.status);
        Ok(self)
    }

    /// `None` for 404.
    pub(super) fn if_found(self) -> Result<Option<Self>> {
        if self.status == StatusCode::NOT_FOUND { Ok(None) } else { self.succeeded().map(Some) }
    }

    pub(super) fn xml(&self) -> Result<roxmltree::Document<'_>> {
        Ok(roxmltree::Document::parse(std::str::from_utf8(&self.body)?.trim_start_matches('\u{feff}'))?)
    }
}
