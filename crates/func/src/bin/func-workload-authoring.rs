fn main() -> std::process::ExitCode {
    func_workload_authoring::workload().serve()
}
