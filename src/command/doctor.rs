//! `modalith doctor`: finds the PETSc plugin, and checks that it loads.

use std::ffi::{CString, c_char, c_int};
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, ptr, thread};

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
use serde_json::json;

use super::arguments::Doctor;
use super::{Answer, entry};
use crate::Result;
use crate::error::fail;

const LIBRARY: &str = "libmodalith.so";

/// The text that precedes the description of its PETSc in the plugin's bytes; see `petsc/host.c`. That can be read
/// even where the plugin does not load.
const MARK: &[u8] = b"modalith's host is ";

/// MPI may wait for ever on a machine where it cannot start by itself.
const TIMEOUT: Duration = Duration::from_secs(60);

pub(super) fn run(request: &Doctor, library_folder: Option<&str>) -> Result<Answer> {
    let plugin = request.plugin.as_deref().map(absolute).transpose()?.or_else(|| installed(library_folder));
    if request.here {
        let outcome = plugin.as_deref().map_or(Ok(()), load_here);
        return Ok(Answer {
            is_success: outcome.is_ok(),
            ..Answer::new(outcome.err().into_iter().collect(), json!(null))
        });
    }
    let host = plugin.as_deref().and_then(host_of);
    let fault = match (&plugin, &host) {
        (None, _) => Some(format!(
            "no {LIBRARY} is installed with this command: build and install it with CMake, or name it with --plugin"
        )),
        (Some(plugin), _) if plugin.file_name().is_none_or(|name| name != LIBRARY) => {
            Some(format!("PETSc finds the types by the file's name, which must be {LIBRARY}"))
        }
        (_, None) => Some("this is no plugin for PETSc: build modalith with -DMODALITH_WITH_PETSC=ON".into()),
        (Some(plugin), _) => load_in_child_process(plugin)
            .unwrap_or_else(|error| Some(format!("the trial did not start: {error}"))),
    };

    let mut lines = vec![entry("Command", concat!("modalith ", env!("CARGO_PKG_VERSION")))];
    lines.extend(plugin.iter().map(|plugin| entry("Plugin", plugin.display())));
    lines.extend(host.iter().map(|host| entry("Built for", host)));
    lines.push(entry("Loads", fault.as_ref().map_or("yes".into(), |fault| format!("no: {fault}"))));
    let options = plugin.as_deref().filter(|_| fault.is_none()).map(|plugin| {
        let option = |choice: &str| format!("-dll_append {} {choice}", shell_word(plugin));
        let modes =
            host.as_ref().is_some_and(|host| !host.contains("no SLEPc")).then(|| option("-eps_type mlms"));
        lines.push("\nAdd to the command line of a program that uses this PETSc:\n".into());
        lines.push(entry("Static solutions", option("-ksp_type cgcg")));
        lines.extend(modes.iter().map(|modes| entry("Vibration modes", modes)));
        lines.push(entry("Wheels, domes", option("-pc_type symsor")));
        lines.push(
            "\nIf the program sets a preconditioner of its own, as deal.II's do, also add -pc_type cgcg."
                .into(),
        );
        json!({ "cgcg": option("-ksp_type cgcg"), "mlms": modes, "symsor": option("-pc_type symsor") })
    });
    let json = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "plugin": plugin.as_deref().map(Path::to_string_lossy),
        "built_for": host,
        "loads": fault.is_none(),
        "fault": fault,
        "options": options,
    });
    Ok(Answer { is_success: fault.is_none(), ..Answer::new(lines, json) })
}

/// The absolute path. The file's name is kept though it is a link to a versioned file, since PETSc derives the name of
/// the entry point from it.
fn absolute(path: &Path) -> Result<PathBuf> {
    let folder = std::path::absolute(path).ok().and_then(|path| fs::canonicalize(path.parent()?).ok());
    match folder.zip(path.file_name()) {
        Some((folder, name)) if path.is_file() => Ok(folder.join(name)),
        _ => fail!(Input, "{} is not a file: name the {LIBRARY} of an installation", path.display()),
    }
}

/// The plugin in the build folder or the installation that this command is in.
fn installed(library_folder: Option<&str>) -> Option<PathBuf> {
    let command = env::current_exe().ok()?;
    ["..", library_folder.unwrap_or("../lib")]
        .into_iter()
        .find_map(|folder| absolute(&command.parent()?.join(folder).join(LIBRARY)).ok())
}

/// The PETSc that the plugin was built for, in words.
fn host_of(plugin: &Path) -> Option<String> {
    let bytes = fs::read(plugin).ok()?;
    let text = &bytes[memchr::memmem::find(&bytes, MARK)? + MARK.len()..];
    Some(String::from_utf8_lossy(&text[..memchr::memchr(0, text)?]).into())
        .filter(|host: &String| host.starts_with("PETSc "))
}

fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "/._-+".contains(letter));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Why the plugin does not load, if it does not. The trial has a process of its own, since PETSc and MPI may abort.
fn load_in_child_process(plugin: &Path) -> io::Result<Option<String>> {
    let mut log = tempfile::tempfile()?;
    let mut command = Command::new(env::current_exe()?);
    command.args(["doctor", "--here", "--plugin"]).arg(plugin).env_remove("PETSC_OPTIONS");
    let mut trial = command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
    let start = Instant::now();
    let status = loop {
        match trial.try_wait()? {
            Some(status) if status.success() => return Ok(None),
            Some(status) => break status,
            None if start.elapsed() > TIMEOUT => {
                trial.kill().and_then(|()| trial.wait())?;
                return Ok(Some(
                    "MPI did not start within a minute: try 'mpiexec -n 1 modalith doctor'".into(),
                ));
            }
            None => thread::sleep(Duration::from_millis(20)),
        }
    };
    let mut output = Vec::new();
    log.rewind().and_then(|()| log.read_to_end(&mut output))?;
    let output = String::from_utf8_lossy(&output);
    let lines = output.lines().map(|line| line.trim_start_matches("[0]PETSC ERROR:").trim());
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty() && !line.starts_with("--")).take(3).collect();
    Ok(Some(if lines.is_empty() { format!("the trial ended with {status}") } else { lines.join(" ") }))
}

/// Does what a PETSc program does with `-dll_append`, in the PETSc that the plugin is linked with.
fn load_here(plugin: &Path) -> std::result::Result<(), String> {
    type Initialize =
        unsafe extern "C" fn(*mut c_int, *mut *mut *const c_char, *const c_char, *const c_char) -> c_int;
    type Call = unsafe extern "C" fn() -> c_int;
    let cure =
        |error| format!("{error}: if PETSc or MPI has moved, set LD_LIBRARY_PATH or build modalith again");
    let path = CString::new(plugin.as_os_str().as_bytes()).map_err(|error| error.to_string())?;
    let mut words = [c"modalith".as_ptr(), c"-dll_append".as_ptr(), path.as_ptr(), ptr::null()];
    let (mut count, mut words) = (3, words.as_mut_ptr());
    // SAFETY: the functions have these types in every supported PETSc, and the words outlive PetscFinalize.
    // The library is never closed, since MPI leaves handlers to run at exit.
    unsafe {
        let library = Box::leak(Box::new(Library::open(Some(plugin), RTLD_NOW | RTLD_GLOBAL).map_err(cure)?));
        let initialize = library.get::<Initialize>(b"PetscInitialize").map_err(cure)?;
        let register = library.get::<Call>(b"ModalithRegisterAll").map_err(cure)?;
        let finalize = library.get::<Call>(b"PetscFinalize").map_err(cure)?;
        let has_failed = initialize(&raw mut count, &raw mut words, ptr::null(), ptr::null()) != 0
            || register() != 0
            || finalize() != 0;
        if has_failed { Err("PETSc refused the plugin".into()) } else { Ok(()) }
    }
}
