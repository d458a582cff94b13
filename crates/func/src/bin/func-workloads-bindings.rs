//! The workloads that serve bindings, which share an async runtime, TLS and SQLite.

fn main() -> std::process::ExitCode {
    func::serve_one_of(&[
        ("durable", func_workload_durable::workload),
        ("eventgrid", func_workload_eventgrid::workload),
        ("mcp", func_workload_mcp::workload),
        ("messaging", func_workload_messaging::workload),
    ])
}
