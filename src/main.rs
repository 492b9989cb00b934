//! The `tccp` program.

fn main() -> std::process::ExitCode {
    tccp::run_command_line()
}
