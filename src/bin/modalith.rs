//! The command `modalith`.

use modalith::command;

#[global_allocator]
static ALLOCATOR: command::Allocator = command::Allocator;

fn main() -> std::process::ExitCode {
    command::main()
}
