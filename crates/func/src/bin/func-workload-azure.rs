fn main() -> std::process::ExitCode {
    func_workload_azure::workload().serve()
}
