//! The memory limits of control groups, on made-up hierarchies. The module is included by its path,
//! since the library cannot be linked without R.

#[path = "../src/memory.rs"]
mod memory;

use std::fs::{create_dir_all, remove_dir_all, write};
use std::path::Path;

/// What is left to a process of 100 bytes.
fn left(case: &str, membership: &str, files: &[(&str, &str)]) -> Option<f64> {
    let mount = Path::new(env!("CARGO_TARGET_TMPDIR")).join(case);
    for (file, text) in files {
        let path = mount.join(file);
        create_dir_all(path.parent().unwrap()).unwrap();
        write(path, text).unwrap();
    }
    let left = memory::left_by_cgroups(membership, &mount, 100.0);
    remove_dir_all(mount).unwrap();
    left
}

#[test]
fn the_limit_of_a_job_is_found_above_the_process() {
    let files = [
        ("slurm/memory.max", "9000\n"),
        ("slurm/job_7/memory.max", "2000\n"),
        ("slurm/job_7/memory.stat", "anon 500\nfile 1400\nanon_thp 3\n"),
        ("slurm/job_7/step_0/memory.max", "max\n"),
        ("slurm/job_8/memory.max", "200\n"),
    ];
    assert_eq!(left("unified", "0::/slurm/job_7/step_0\n", &files), Some(1500.0));
}

#[test]
fn version_one_is_read_from_the_memory_controller() {
    let files = [
        ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ("memory/job_7/memory.limit_in_bytes", "2000\n"),
        ("memory/other/memory.limit_in_bytes", "200\n"),
    ];
    let membership = "5:cpu,cpuacct:/other\n4:memory:/job_7/task_0\n0::/\n";
    assert_eq!(left("separate", membership, &files), Some(1900.0));
}

#[test]
fn a_container_sees_its_own_group_as_the_root() {
    assert_eq!(left("container", "0::/docker/abc\n", &[("memory.max", "800\n")]), Some(700.0));
    assert_eq!(left("unlimited", "0::/\n", &[("memory.max", "max\n")]), None);
}

#[test]
fn every_system_answers() {
    assert!(memory::available().is_some());
}

#[test]
#[cfg(target_os = "linux")]
fn the_portable_question_gets_the_total_that_linux_lists() {
    let listed = std::fs::read_to_string("/proc/meminfo").unwrap();
    let kilobytes: f64 = listed.split_whitespace().nth(1).unwrap().parse().unwrap();
    // A container may list its own share.
    assert!(memory::of_machine().unwrap() >= 0.99 * 1024.0 * kilobytes);
    assert!(memory::available().unwrap() <= memory::of_machine().unwrap());
}
