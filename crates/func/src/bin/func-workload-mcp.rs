fn main() -> std::process::ExitCode {
    func_workload_mcp::workload().serve()
}
