fn main() -> std::process::ExitCode {
    func_workload_kubernetes::workload().serve()
}
