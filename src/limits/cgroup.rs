//! Linux's control groups, versions 1 and 2, with which containers, Slurm and systemd limit memory and processor time.
//!
//! A limit may be on the process's own group or on any group above it. `root` is `/`, or a folder that mimics it.

use std::fs;
use std::path::{Path, PathBuf};

use super::number_after;

/// The memory that is still free under the tightest limit of the groups. The page cache does not count as
/// used, as the kernel reclaims it.
pub(super) fn memory_left(root: &Path) -> Option<usize> {
    let left = |group: &PathBuf| {
        let statistic = |key: &&str| number_after(group.join("memory.stat"), key);
        let (limit, used) = match number_after(group.join("memory.max"), "") {
            Some(limit) => (limit, ["anon ", "shmem "]),
            None => (statistic(&"hierarchical_memory_limit ")?, ["total_rss ", "total_shmem "]),
        };
        Some(limit.saturating_sub(used.iter().filter_map(statistic).sum()))
    };
    groups(root, "memory").iter().filter_map(left).min()
}

/// The smallest processor quota of the groups, in whole cores, and at least one.
pub(super) fn cpu_quota(root: &Path) -> Option<usize> {
    let cores = |group: &PathBuf| {
        let read = |name| fs::read_to_string(group.join(name)).ok();
        let text =
            read("cpu.max").or_else(|| Some(read("cpu.cfs_quota_us")? + &read("cpu.cfs_period_us")?))?;
        // A group without a quota has "max" or -1.
        let mut numbers = text.split_whitespace().map(|word| word.parse::<usize>().ok());
        numbers.next()??.checked_div(numbers.next()??)
    };
    groups(root, "cpu").iter().filter_map(cores).min().map(|cores| cores.max(1))
}

/// The folders of the process's group for `controller`, and of the groups above it as far as they are mounted.
fn groups(root: &Path, controller: &str) -> Vec<PathBuf> {
    let [memberships, mounts] = ["cgroup", "mountinfo"].map(|name| {
        String::from_utf8_lossy(&fs::read(root.join("proc/self").join(name)).unwrap_or_default()).into_owned()
    });
    // Version 2 has one hierarchy, whose list of controllers is empty.
    let names = |list: &str, name: &str| list.split(',').any(|listed| listed == name);
    let own_group = |name| {
        let mut entries = memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        entries.find(|(list, _)| names(list, name)).map(|(_, group)| Path::new(group))
    };
    let folders = |mount: &str| {
        let (places, file_system) = mount.split_once(" - ")?;
        let group = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => own_group("")?,
            ["cgroup", _, options] if names(options, controller) => own_group(controller)?,
            _ => return None,
        };
        // A container has only a part of the hierarchy mounted, from `top` down.
        let mut places = places.split(' ').skip(3).map(|path| path.replace(r"\040", " "));
        let (top, folder) = (places.next()?, root.join(places.next()?.trim_start_matches('/')));
        Some(group.strip_prefix(top).ok()?.ancestors().map(|group| folder.join(group)).collect::<Vec<_>>())
    };
    mounts.lines().filter_map(folders).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIFIED: &str = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The memory and the quota that a process finds, given its two tables and the files under `/sys/fs/cgroup`.
    fn limits(memberships: &str, mounts: &str, files: &[(&str, &str)]) -> (Option<usize>, Option<usize>) {
        let root = tempfile::tempdir().unwrap();
        let put = |folder: &str, (name, content): (&str, &str)| {
            let path = root.path().join(folder).join(name);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, content)).unwrap();
        };
        put("proc/self", ("cgroup", memberships));
        put("proc/self", ("mountinfo", mounts));
        files.iter().for_each(|&file| put("sys/fs/cgroup", file));
        (memory_left(root.path()), cpu_quota(root.path()))
    }

    #[test]
    fn the_tightest_of_nested_groups_counts() {
        let files = [
            ("job/memory.max", "9000\n"),
            ("job/memory.stat", "anon 5000\nfile 3000\nshmem 500\nanon_thp 7\n"),
            ("job/cpu.max", "650000 100000\n"),
            ("job/step/memory.max", "8000\n"),
            ("job/step/memory.stat", "anon 1000\nshmem 0\n"),
            ("job/step/cpu.max", "800000 100000\n"),
            ("job/step/task/memory.max", "max\n"),
            ("job/step/task/memory.stat", "anon 1000\n"),
            ("job/step/task/cpu.max", "max 100000\n"),
            ("other/memory.max", "10\n"),
        ];
        assert_eq!(limits("0::/job/step/task\n", UNIFIED, &files), (Some(3500), Some(6)));
    }

    #[test]
    fn a_container_has_its_own_group_at_the_top() {
        let files = [("memory.max", "100\n"), ("memory.stat", "anon 300\n"), ("cpu.max", "50000 100000\n")];
        assert_eq!(limits("0::/\n", UNIFIED, &files), (Some(0), Some(1)));
        let part = UNIFIED.replace(" / ", r" /my\040pod ");
        assert_eq!(limits("0::/my pod\n", &part, &files), (Some(0), Some(1)));
    }

    #[test]
    fn version_1_has_a_hierarchy_for_each_controller() {
        let memberships = "5:cpuset:/elsewhere\n4:memory:/slurm/job\n3:cpu,cpuacct:/batch/job\n0::/\n";
        let mounts = "31 30 0:27 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n\
                      32 30 0:28 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n\
                      33 30 0:29 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n\
                      34 30 0:30 /slurm /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let files = [
            ("memory/memory.stat", "hierarchical_memory_limit 9223372036854771712\ntotal_rss 70000\n"),
            (
                "memory/job/memory.stat",
                "rss 1\nhierarchical_memory_limit 9000\ntotal_rss 2000\ntotal_shmem 100\n",
            ),
            ("cpu,cpuacct/batch/cpu.cfs_quota_us", "400000\n"),
            ("cpu,cpuacct/batch/cpu.cfs_period_us", "100000\n"),
            ("cpu,cpuacct/batch/job/cpu.cfs_quota_us", "-1\n"),
            ("cpu,cpuacct/batch/job/cpu.cfs_period_us", "100000\n"),
        ];
        assert_eq!(limits(memberships, mounts, &files), (Some(6900), Some(4)));
    }

    #[test]
    fn groups_without_limits_set_none() {
        assert_eq!(limits("", "", &[]), (None, None));
        assert_eq!(
            limits("0::/a\n", UNIFIED, &[("a/memory.max", "max\n"), ("a/cpu.max", "max 1\n")]),
            (None, None)
        );
    }
}
