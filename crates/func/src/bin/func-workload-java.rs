fn main() -> std::process::ExitCode {
    func_workload_java::workload().serve()
}
