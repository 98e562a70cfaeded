//! How much memory this process may still take. Only Linux tells; elsewhere there is no answer.

use std::fs::read_to_string;

/// The first number after `label` in a file.
fn number(path: &str, label: &str) -> Option<f64> {
    let text = read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// In bytes: the least that the machine, the container and `ulimit -v` leave.
pub fn available() -> Option<f64> {
    let used = |label: &str| number("/proc/self/status", label).map(|kilobytes| 1024.0 * kilobytes);
    let machine = number("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes);
    let container = number("/sys/fs/cgroup/memory.max", "")
        .or_else(|| number("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""))
        .and_then(|limit| Some(limit - used("VmRSS:")?));
    // The allocator's arenas and fragments take address space that holds no data.
    let address_space = number("/proc/self/limits", "Max address space")
        .and_then(|limit| Some(0.6 * (limit - used("VmSize:")?)));
    [machine, container, address_space]
        .into_iter()
        .flatten()
        .reduce(f64::min)
        .map(|bytes| bytes.max(0.0))
}
