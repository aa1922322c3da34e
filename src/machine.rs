//! What Linux says about memory and signals, and what its allocator is told. Elsewhere these do nothing.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The least of the machine's memory and the limits of this process's control groups.
pub fn memory_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    group_limit(&groups, Path::new("/sys/fs/cgroup"))
        .into_iter()
        .chain(kilobytes("/proc/meminfo", "MemTotal:"))
        .min()
}

pub fn resident_bytes() -> Option<u64> {
    kilobytes("/proc/self/status", "VmRSS:")
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
mod glibc {
    use std::ffi::c_int;

    pub const M_TRIM_THRESHOLD: c_int = -1;
    pub const M_MMAP_THRESHOLD: c_int = -3;

    // SAFETY: these are the signatures in `malloc.h`, and neither takes a pointer.
    unsafe extern "C" {
        pub safe fn malloc_trim(pad: usize) -> c_int;
        pub safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
}

/// Left alone, glibc keeps up to 64 MB that was freed for each thread, which a small `budget`
/// cannot spare.
pub fn keep_little_freed_memory(budget: u64) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let bytes @ ..0x200_0000 = (budget / 256).max(1 << 17) {
        glibc::mallopt(glibc::M_MMAP_THRESHOLD, bytes as i32);
        glibc::mallopt(glibc::M_TRIM_THRESHOLD, 2 * bytes as i32);
    }
    let _ = budget;
}

/// Hands the system the pages that the allocator holds between those in use.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::malloc_trim(0);
}

/// False under `nohup`, and where that cannot be told.
pub fn is_ended_by_hangup() -> bool {
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    ignored.is_some_and(|mask| u64::from_str_radix(mask.trim(), 16).is_ok_and(|mask| mask & 1 == 0))
}

fn kilobytes(file: &str, field: &str) -> Option<u64> {
    Some(
        1024 * read_to_string(file)
            .ok()?
            .split_once(field)?
            .1
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()?,
    )
}

/// A group is bound by every ancestor's limit too, and in a container its own is at the root.
fn group_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, files) = match controllers {
            // Above `memory.high` a process is slowed to a crawl.
            "" => (root.to_owned(), &["memory.max", "memory.high"][..]),
            "memory" => (root.join("memory"), &["memory.limit_in_bytes"][..]),
            _ => return None,
        };
        let read = |file: PathBuf| read_to_string(file).ok()?.trim().parse::<u64>().ok();
        let folders = Path::new(group).ancestors().map(|group| mount.join(group));
        let files = folders.flat_map(|folder| files.iter().map(move |file| folder.join(file)));
        files.filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_of_either_kind_of_control_group_holds() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("a/memory.max", "700\n"),
            ("a/b/memory.max", "max\n"),
            ("a/c/memory.high", "600\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
        }
        let limits = [
            "0::/a/b",
            "0::/a/c",
            "4:memory:/docker/unseen\n3:cpu:/a",
            "0::/",
        ]
        .map(|groups| group_limit(groups, root.path()));
        assert_eq!(limits, [Some(700), Some(600), Some(500), None]);
    }
}
