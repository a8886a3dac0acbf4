//! The `orogen` command.

fn main() -> std::process::ExitCode {
    // With no desktop session, Mesa's layer that sorts adapters prints an error. We sort them ourselves.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    orogen::cli::main()
}
