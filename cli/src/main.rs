//! The `myria` program.

use std::env;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: myria_cli::Allocator = myria_cli::Allocator;

#[allow(unsafe_code, reason = "setting the environment has no safe form")]
fn main() -> ExitCode {
    for (name, value) in myria_cli::wanted_environment() {
        // SAFETY: this is the start of the process, so no other thread can be reading the environment.
        unsafe { env::set_var(name, value) };
    }
    myria_cli::main()
}
