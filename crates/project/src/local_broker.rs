//! How an app's settings name the local broker for Service Bus and Event Hubs.

pub const LOCAL_BROKER_PORT: u16 = 5672;

/// Microsoft's emulators take the same connection string.
pub fn local_broker_connection(port: u16) -> String {
    let port = if port == LOCAL_BROKER_PORT { String::new() } else { format!(":{port}") };
    format!(
        "Endpoint=sb://localhost{port};SharedAccessKeyName=RootManageSharedAccessKey;SharedAccessKey=SAS_KEY_VALUE;\
         UseDevelopmentEmulator=true"
    )
}
