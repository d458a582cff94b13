fn main() -> std::process::ExitCode {
    func_workload_custom::workload().serve()
}
