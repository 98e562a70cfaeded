//! How much memory this process may still take. Only Linux tells; elsewhere there is no answer.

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
    [machine, cgroups, address_space]
        .into_iter()
        .flatten()
        .reduce(f64::min)
        .map(|bytes| bytes.max(0.0))
}
