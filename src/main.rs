fn main() -> std::process::ExitCode {
    tensor_topics::run_command_line()
}
