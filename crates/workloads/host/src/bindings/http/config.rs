//! `extensions.http` in `host.json`.

use func_project::HostJson;
use func_workload_sdk::UserError;
use hyper::header::{HeaderName, HeaderValue};

use crate::model::Setup;

const BODY_LIMIT_SETTING: &str = "FUNCTIONS_REQUEST_BODY_SIZE_LIMIT";

pub(crate) struct Config {
    pub(super) route_prefix: String,
    pub(crate) custom_headers: Vec<(HeaderName, HeaderValue)>,
    pub(super) max_concurrent_requests: Option<usize>,
    pub(super) max_outstanding_requests: Option<usize>,
    pub(crate) body_limit: u64,
}

impl Config {
    pub(super) fn read(Setup { host_json: file, settings, .. }: &Setup) -> Result<Self, UserError> {
        let limit = |key| {
            let parsed = file.parse(key, "a number above zero, or -1", |text| {
                text.parse::<i32>().ok().filter(|&number| number > 0 || number == -1)
            });
            parsed.map(|limit| usize::try_from(limit?).ok())
        };
        let body_limit = settings.get(BODY_LIMIT_SETTING).map(|text| text.trim().parse()).transpose();
        Ok(Self {
            route_prefix: file.get("extensions:http:routePrefix").unwrap_or("api").trim_matches('/').to_owned(),
            custom_headers: custom_headers(file)?,
            max_concurrent_requests: limit("extensions:http:maxConcurrentRequests")?,
            max_outstanding_requests: limit("extensions:http:maxOutstandingRequests")?,
            body_limit: body_limit
                .map_err(|_| UserError::new(format!("`{BODY_LIMIT_SETTING}` must be a number of bytes")))?
                .unwrap_or(100 << 20),
        })
    }
}

fn custom_headers(file: &HostJson) -> Result<Vec<(HeaderName, HeaderValue)>, UserError> {
    const KEY: &str = "extensions:http:customHeaders";
    let header = |(name, value): (&str, &str)| {
        name.parse()
            .ok()
            .zip(value.parse().ok())
            .ok_or_else(|| file.error(&format!("{KEY}:{name}"), "is not a valid HTTP header"))
    };
    file.children(KEY).into_iter().map(header).collect()
}
