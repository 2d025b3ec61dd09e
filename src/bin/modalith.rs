//! The command `modalith`.

fn main() -> std::process::ExitCode {
    modalith::command::main()
}
