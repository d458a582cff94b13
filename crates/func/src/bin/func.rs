fn main() -> std::process::ExitCode {
    func_cli::main()
}
