//! gRPC services that a binding workload offers to the app's own code, on the endpoint that the host gives its workers.

crate::wire! {
    /// Answer one unary gRPC call of a worker.
    #[derive(Default)]
    pub struct CallService {
        /// One of the workload's `services`.
        pub service: String,
        pub method: String,
        /// The request, in Protocol Buffers.
        #[serde(default, deserialize_with = "crate::or_default")]
        pub message_base64: String,
    }

    #[derive(Default)]
    pub struct ServiceAnswer {
        /// The response, in Protocol Buffers. It is absent for an empty one.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub message_base64: String,
        /// A gRPC status code. It is absent, or 0, for success.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub status: i32,
        /// What went wrong, with any other status.
        #[serde(default, deserialize_with = "crate::or_default", skip_serializing_if = "crate::is_default")]
        pub detail: String,
    }
}
