//! The command `modalith`.

use modalith::command;

#[global_allocator]
static ALLOCATOR: command::Allocator = command::Allocator;

fn main() -> std::process::ExitCode {
    // CMake sets the variable. It is read here, so that a change does not compile the library again.
    command::main_with_library_folder(option_env!("MODALITH_LIBRARY_FOLDER"))
}
