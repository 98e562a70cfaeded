//! How much memory this process may still take. Linux tells most, through its files.

use std::fs::read_to_string;
use std::path::Path;

/// The first number after `label` in a file.
fn number(path: impl AsRef<Path>, label: &str) -> Option<f64> {
    let text = read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The least that the process's control groups and their ancestors leave. A scheduler such as
/// Slurm puts its limit on the job, some levels above the process. `membership` is the text of
/// `/proc/self/cgroup`, and `resident` what the process itself holds.
pub fn left_by_cgroups(membership: &str, mount: &Path, resident: f64) -> Option<f64> {
    let left_in_hierarchy = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        // Cached files are given back on demand, so only the processes' own pages count as used.
        let (root, limit, used) = if controllers.is_empty() {
            (mount.to_path_buf(), "memory.max", "anon ")
        } else if controllers.split(',').any(|controller| controller == "memory") {
            (mount.join(controllers), "memory.limit_in_bytes", "total_rss ")
        } else {
            return None;
        };
        let left = |group: &Path| {
            let folder = root.join(group);
            // Version 1 writes "no limit" as a number close to 2^63.
            let limit = number(folder.join(limit), "").filter(|&bytes| bytes < 1e18)?;
            Some(limit - number(folder.join("memory.stat"), used).unwrap_or(0.0).max(resident))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).reduce(f64::min)
    };
    membership.lines().filter_map(left_in_hierarchy).reduce(f64::min)
}

/// All of the machine's memory. macOS compresses and swaps on demand, so what it calls free says
/// little about what a process can get.
#[cfg(unix)]
pub fn of_machine() -> Option<f64> {
    // SAFETY: sysconf takes no pointer, and answers -1 to what it does not know.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    (pages > 0 && size > 0).then_some(pages as f64 * size as f64)
}

/// What Windows can still commit, beyond which an allocation fails, and at most all of its memory.
#[cfg(windows)]
pub fn of_machine() -> Option<f64> {
    use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
    // SAFETY: the struct holds only integers, and the call writes within the length it is given.
    let mut status: MEMORYSTATUSEX = unsafe { std::mem::zeroed() };
    status.dwLength = size_of::<MEMORYSTATUSEX>() as u32;
    let answered = unsafe { GlobalMemoryStatusEx(&raw mut status) } != 0;
    answered.then_some(status.ullAvailPageFile.min(status.ullTotalPhys) as f64)
}

/// In bytes: the least that the machine, the container or job, and `ulimit -v` leave.
pub fn available() -> Option<f64> {
    let used = |label: &str| number("/proc/self/status", label).map(|kilobytes| 1024.0 * kilobytes);
    let machine = number("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes);
    let cgroups = read_to_string("/proc/self/cgroup").ok().and_then(|membership| {
        left_by_cgroups(&membership, Path::new("/sys/fs/cgroup"), used("VmRSS:")?)
    });
    // The allocator's arenas and fragments take address space that holds no data.
    let address_space = number("/proc/self/limits", "Max address space")
        .and_then(|limit| Some(0.6 * (limit - used("VmSize:")?)));
    [machine.or_else(of_machine), cgroups, address_space]
        .into_iter()
        .flatten()
        .reduce(f64::min)
        .map(|bytes| bytes.max(0.0))
}
