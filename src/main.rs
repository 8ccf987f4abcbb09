fn main() -> std::process::ExitCode {
    vfdd::run()
}
