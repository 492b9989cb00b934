//! The `tccp` program.

/// The diagrams' crate keeps an idle thread with a stack of 1 GiB unless this variable says otherwise. Under
/// `ulimit -v 2000000` a second such stack does not fit, and the crate panics.
#[allow(unsafe_code)]
fn main() -> std::process::ExitCode {
    // SAFETY: the process has no other thread yet, so nothing reads the environment meanwhile.
    unsafe { std::env::set_var("OXIDD_STACK_SIZE", "1048576") };
    tccp::run_command_line()
}
