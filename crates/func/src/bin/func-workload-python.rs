fn main() -> std::process::ExitCode {
    func_workload_python::workload().serve()
}
