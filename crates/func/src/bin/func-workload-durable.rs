fn main() -> std::process::ExitCode {
    func_workload_durable::workload().serve()
}
