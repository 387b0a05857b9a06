//! The `myria` program.

fn main() -> std::process::ExitCode {
    myria_cli::main()
}
