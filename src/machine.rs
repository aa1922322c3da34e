//! What Linux says about memory. Elsewhere these find nothing.

use std::fs::read_to_string;
use std::path::Path;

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
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| {
            read_to_string(mount.join(group).join(file))
                .ok()?
                .trim()
                .parse::<u64>()
                .ok()
        };
        Path::new(group).ancestors().filter_map(read).min()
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
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
        }
        let limits = ["0::/a/b", "4:memory:/docker/unseen\n3:cpu:/a", "0::/"]
            .map(|groups| group_limit(groups, root.path()));
        assert_eq!(limits, [Some(700), Some(500), None]);
    }
}
