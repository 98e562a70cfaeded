//! Runs an entry in a pool of its own while R's thread polls for Ctrl-C.
//!
//! The pool is built for each call. Rayon's global pool would be inherited without its threads
//! by a forked child, which would hang inside `mclapply`.

use crate::arguments::Arguments;
use crate::declare::arguments;
use crate::entries::Entry;
use crate::memory;
use crate::value::Value;
use spatialroots_core::cache::Cache;
use spatialroots_core::{Error, Result, Runtime};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
const QUIET_START: Duration = Duration::from_secs(2);
/// Waiting threads take on other work, and so nest deeper than the default stack allows for.
const STACK_BYTES: usize = 16 << 20;

static CACHE: LazyLock<Arc<Cache>> = LazyLock::new(Arc::default);

arguments! {
    struct Settings {
        /// None means one thread per core.
        threads: Option<usize>,
        progress: bool,
        memory_limit: Option<f64>,
        /// The bytes that the cache may hold. None leaves it as it is, and does not use it.
        cache: Option<f64>,
    }
}

type Pointer = *mut c_void;

unsafe extern "C" {
    static R_NilValue: Pointer;
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(call: extern "C" fn(Pointer), data: Pointer) -> c_int;
    fn R_tryCatchError(
        body: extern "C" fn(Pointer) -> Pointer,
        body_data: Pointer,
        handler: extern "C" fn(Pointer, Pointer) -> Pointer,
        handler_data: Pointer,
    ) -> Pointer;
    fn VECTOR_ELT(list: Pointer, index: isize) -> Pointer;
    fn Rf_asChar(value: Pointer) -> Pointer;
    fn R_CHAR(text: Pointer) -> *const c_char;
    fn REprintf(format: *const c_char, ...);
}

/// Why R wants the work to stop, if it does. R's check jumps on Ctrl-C, and raises an error when
/// a limit from `setTimeLimit` has passed. That error's message is kept, since callers such as
/// `R.utils::withTimeout` know a time limit by it.
fn reason_to_stop() -> Option<Error> {
    extern "C" fn check(_: Pointer) -> Pointer {
        // SAFETY: called on R's thread, and a jump out of it crosses no Rust destructor.
        unsafe {
            R_CheckUserInterrupt();
            R_NilValue
        }
    }
    extern "C" fn note_error(condition: Pointer, timed_out: Pointer) -> Pointer {
        // SAFETY: R's errors are lists that start with their message, and `timed_out` is the
        // variable below, which outlives the call.
        unsafe {
            let message = CStr::from_ptr(R_CHAR(Rf_asChar(VECTOR_ELT(condition, 0))));
            *timed_out.cast::<Option<String>>() = Some(message.to_string_lossy().into_owned());
        }
        condition
    }
    extern "C" fn guarded(timed_out: Pointer) {
        // SAFETY: as in `check`.
        unsafe { R_tryCatchError(check, std::ptr::null_mut(), note_error, timed_out) };
    }
    let mut timed_out: Option<String> = None;
    // SAFETY: called on R's thread. R_ToplevelExec catches any jump and reports it.
    if unsafe { R_ToplevelExec(guarded, (&raw mut timed_out).cast()) } == 0 {
        return Some(Error::new("interrupted", "Interrupted."));
    }
    timed_out.map(|message| Error::new("time_limit", message))
}

fn show(text: &str) {
    if let Ok(text) = CString::new(text) {
        // SAFETY: called on R's thread, with the text as an argument and not as the format.
        unsafe { REprintf(c"%s".as_ptr(), text.as_ptr()) }
    }
}

fn show_progress(runtime: &Runtime, started: Instant) {
    let (done, planned) = runtime.progress();
    let share = if done < planned {
        format!(", {}% of this step", 100 * done / planned)
    } else {
        String::new()
    };
    show(&format!("\rWorking: {} s{share:<22}", started.elapsed().as_secs()));
}

fn describe_panic(payload: Box<dyn std::any::Any + Send>) -> Error {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Error::new("internal", format!("Internal error in the numerical core: {cause}."))
}

/// Work that does not fit beside the cache is tried again without it.
pub fn run(entry: Entry, arguments: &Arguments, settings: &Arguments) -> Result<Value> {
    let settings: Settings = settings.fields()?.finish()?;
    let free = memory::available();
    let once = |free, cache| run_once(entry, arguments, &settings, free, cache);
    let Some(bytes) = settings.cache else { return once(free, None) };
    let spare = free.map_or(bytes, |free| 0.25 * (free + CACHE.bytes() as f64));
    let before = CACHE.bytes();
    CACHE.begin_call(bytes.min(spare) as usize);
    let held = CACHE.bytes();
    let free = if held < before { memory::available() } else { free };
    match once(free, (bytes > 0.0).then(|| Arc::clone(&CACHE))) {
        Err(error) if error.kind == "too_large" && held > 0 && settings.memory_limit.is_none() => {
            CACHE.begin_call(0);
            once(memory::available(), None)
        }
        result => result,
    }
}

fn run_once(
    entry: Entry,
    arguments: &Arguments,
    settings: &Settings,
    free: Option<f64>,
    cache: Option<Arc<Cache>>,
) -> Result<Value> {
    let limit = settings.memory_limit.or(free);
    let runtime = Runtime::with_memory_limit(limit).with_cache(cache);
    let (threads, progress) = (settings.threads.unwrap_or(0), settings.progress);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let pool = pool
        .map_err(|why| Error::new("threads", format!("Could not start the `threads`: {why}.")))?;
    let (sender, receiver) = channel();
    let (started, mut shown, mut stopped) = (Instant::now(), false, None);
    let result = pool.in_place_scope(|scope| {
        let shared = &runtime;
        scope.spawn(move |_| {
            let result = catch_unwind(AssertUnwindSafe(|| entry(arguments, shared)));
            let _ = sender.send(result.unwrap_or_else(|payload| Err(describe_panic(payload))));
        });
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::new("internal", "A worker thread died."));
                }
                Err(RecvTimeoutError::Timeout) => stopped = stopped.take().or_else(reason_to_stop),
            }
            if stopped.is_some() {
                runtime.stop();
            } else if progress && started.elapsed() > QUIET_START {
                show_progress(&runtime, started);
                shown = true;
            }
        }
    });
    if shown {
        show(&format!("\r{:40}\r", ""));
    }
    stopped.map_or(result, Err)
}
