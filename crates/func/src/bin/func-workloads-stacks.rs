//! The stacks, and the other workloads that wait on tools.

fn main() -> std::process::ExitCode {
    func::serve_one_of(&[
        ("authoring", func_workload_authoring::workload),
        ("azure", func_workload_azure::workload),
        ("custom", func_workload_custom::workload),
        ("dotnet", func_workload_dotnet::workload),
        ("host-microsoft", func_workload_host_microsoft::workload),
        ("java", func_workload_java::workload),
        ("kubernetes", func_workload_kubernetes::workload),
        ("node", func_workload_node::workload),
        ("powershell", func_workload_powershell::workload),
        ("python", func_workload_python::workload),
    ])
}
