fn main() -> std::process::ExitCode {
    elapse::cli::main()
}
