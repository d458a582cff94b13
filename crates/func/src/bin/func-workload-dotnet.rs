fn main() -> std::process::ExitCode {
    func_workload_dotnet::workload().serve()
}
