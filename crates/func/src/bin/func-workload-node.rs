fn main() -> std::process::ExitCode {
    func_workload_node::workload().serve()
}
