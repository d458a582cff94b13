fn main() -> std::process::ExitCode {
    func_workload_host_microsoft::workload().serve()
}
