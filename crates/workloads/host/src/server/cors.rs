use func_workload_sdk::{Options, UserError};
use hyper::{HeaderMap, Method, header::*, http::request::Parts};

/// Which other origins a browser may call functions from.
pub(super) struct Cors {
    origins: Vec<String>,
    allows_any: bool,
    allows_credentials: bool,
}

impl Cors {
    pub(super) fn new(options: &Options) -> Result<Option<Self>, UserError> {
        let listed = options
            .string("cors")
            .unwrap_or_default()
            .split(',')
            .map(|origin| origin.trim().trim_end_matches('/').to_lowercase());
        let origins: Vec<String> = listed.filter(|origin| !origin.is_empty()).collect();
        let cors = Self {
            allows_any: origins.iter().any(|origin| origin == "*"),
            allows_credentials: options.flag("cors-credentials"),
            origins,
        };
        if cors.allows_any && cors.allows_credentials {
            return Err(UserError::new("browsers refuse credentials when CORS allows `*`")
                .hint("List the origins, as in `--cors http://localhost:3000`"));
        }
        Ok(Some(cors).filter(|cors| !cors.origins.is_empty()))
    }

    pub(super) fn is_preflight(head: &Parts) -> bool {
        head.method == Method::OPTIONS
            && head.headers.contains_key(ORIGIN)
            && head.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD)
    }

    /// The headers to add to the answer; none for an origin that is not allowed.
    pub(super) fn headers(&self, head: &Parts) -> HeaderMap {
        let mut headers = HeaderMap::new();
        let is_listed = |origin: &HeaderValue| {
            self.origins.iter().any(|own| own.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
        };
        let Some(origin) = head.headers.get(ORIGIN).filter(|origin| self.allows_any || is_listed(origin)) else {
            return headers;
        };
        headers.insert(
            ACCESS_CONTROL_ALLOW_ORIGIN,
            if self.allows_any { HeaderValue::from_static("*") } else { origin.clone() },
        );
        if self.allows_credentials {
            headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        }
        if self.origins.len() > 1 {
            headers.insert(VARY, HeaderValue::from_static("Origin"));
        }
        if Self::is_preflight(head) {
            let echoed = [
                (ACCESS_CONTROL_REQUEST_METHOD, ACCESS_CONTROL_ALLOW_METHODS),
                (ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_ALLOW_HEADERS),
            ];
            headers.extend(
                echoed.into_iter().filter_map(|(asked, allowed)| Some((allowed, head.headers.get(asked)?.clone()))),
            );
        }
        headers
    }
}
