fn main() -> std::process::ExitCode {
    func_workload_host::workload().serve()
}
