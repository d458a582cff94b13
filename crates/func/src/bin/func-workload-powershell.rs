fn main() -> std::process::ExitCode {
    func_workload_powershell::workload().serve()
}
