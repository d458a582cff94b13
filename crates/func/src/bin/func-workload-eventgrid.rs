fn main() -> std::process::ExitCode {
    func_workload_eventgrid::workload().serve()
}
