use futures::future::LocalBoxFuture;
use hyper::Method;
use serde_json::Value;

use super::route::Route;
use crate::{
    engine::{Firing, Trigger},
    model::{Source, Template},
};

pub(crate) struct HttpTrigger {
    function: String,
    pub(crate) route: Route,
    /// All when `None`.
    pub(crate) methods: Option<Vec<Method>>,
    pub(crate) auth_level: AuthLevel,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum AuthLevel {
    Anonymous,
    Function,
    System,
    Admin,
}

impl AuthLevel {
    fn parse(text: &str) -> Result<Self, String> {
        match text.to_lowercase().as_str() {
            "anonymous" => Ok(Self::Anonymous),
            "function" | "user" => Ok(Self::Function),
            "system" => Ok(Self::System),
            "admin" => Ok(Self::Admin),
            _ => Err(format!("'{text}' is not an authLevel: use anonymous, function or admin.")),
        }
    }
}

impl HttpTrigger {
    pub(super) fn read(source: &Source<'_>, prefix: &str) -> Result<Self, String> {
        // A lone `%` is common in a regex constraint, where it names no setting.
        let literal = |text: &str| Template::new("route", text.to_owned(), text.to_owned());
        let route = source.optional("route").unwrap_or_else(|_| source.raw("route").as_deref().map(literal));
        let route = route.unwrap_or_else(|| literal(source.function));
        if is_reserved(route.value()) {
            return Err("The specified route conflicts with one or more built in routes.".into());
        }
        let explain = |why| if route.has_settings() { "is invalid".to_owned() } else { format!("is invalid: {why}") };
        let method = |value: &Value| {
            let name = value.as_str().unwrap_or_default().to_uppercase();
            Method::from_bytes(name.as_bytes()).map_err(|_| format!("{value} is not an HTTP method."))
        };
        let methods = source.field("methods").and_then(Value::as_array);
        Ok(Self {
            function: source.function.to_owned(),
            route: route.parse(|route| Route::parse(prefix, route).map_err(explain))?,
            methods: methods.map(|methods| methods.iter().map(method).collect()).transpose()?,
            auth_level: AuthLevel::parse(source.raw("authLevel").as_deref().unwrap_or("function"))?,
        })
    }

    pub(crate) fn allows(&self, method: &Method) -> bool {
        self.methods.as_ref().is_none_or(|methods| methods.contains(method))
    }

    pub(super) fn shares_a_method(&self, other: &Self) -> bool {
        self.methods.as_ref().is_none_or(|methods| methods.iter().any(|method| other.allows(method)))
    }
}

impl Trigger for HttpTrigger {
    fn manual_firing(&self, _: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        Box::pin(async { Err(format!("'{}' has an HTTP trigger: call its URL.", self.function)) })
    }

    fn path(&self) -> Option<&str> {
        Some(&self.route.template)
    }
}

/// Azure refuses a route that merely begins with one of these words, whatever the prefix.
fn is_reserved(route: &str) -> bool {
    ["admin", "runtime"].iter().any(|reserved| route.trim_start_matches('/').to_lowercase().starts_with(reserved))
}
