//! The limit on memory that Slurm, systemd or a container sets through Linux's control groups.

use std::path::{Path, PathBuf};

/// The least limit of this process's group and of that group's ancestors, in bytes, in either version.
pub(crate) fn memory_limit() -> Option<u64> {
    least_limit(|path| std::fs::read_to_string(path).ok())
}

fn least_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let mounts = read(Path::new("/proc/self/mountinfo"))?;
    let files = mounts.lines().filter_map(Mount::parse).flat_map(|mount| mount.limit_files(&groups));
    // A group with no limit says "max", or in version 1 a number beyond any memory.
    files.filter_map(|file| read(&file)?.trim().parse().ok()).min()
}

/// Where a hierarchy that limits memory can be seen.
struct Mount<'a> {
    /// The group that is at `folder`. In a container it may be that container's own.
    root: &'a Path,
    folder: &'a Path,
    is_version_2: bool,
}

impl<'a> Mount<'a> {
    /// Reads a line such as `40 36 0:36 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn parse(line: &'a str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let mut place = place.split(' ').skip(3).map(Path::new);
        let system: Vec<&str> = system.split(' ').collect();
        let is_version_2 = match system[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options, ..] if names_memory(options) => false,
            _ => return None,
        };
        Some(Self { root: place.next()?, folder: place.next()?, is_version_2 })
    }

    /// The files of the limits that hold for a process in these `groups`, which are lines such as `4:memory:/slurm/job_7`.
    fn limit_files(&self, groups: &str) -> Vec<PathBuf> {
        let own_group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_here = if self.is_version_2 { controllers.is_empty() } else { names_memory(controllers) };
            is_here.then_some(Path::new(group))
        });
        let below_root =
            own_group.and_then(|group| group.strip_prefix(self.root).ok()).unwrap_or(Path::new(""));
        let name = if self.is_version_2 { "memory.max" } else { "memory.limit_in_bytes" };
        below_root.ancestors().map(|group| self.folder.join(group).join(name)).collect()
    }
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_2: &str = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate";
    const HYBRID: &str = "37 36 0:33 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                          40 36 0:36 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n\
                          46 36 0:42 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw";

    fn limit(groups: &str, mounts: &str, limits: &[(&str, &str)]) -> Option<u64> {
        least_limit(|path| match path.strip_prefix("/sys/fs/cgroup") {
            Ok(name) => {
                limits.iter().find(|(file, _)| name == Path::new(file)).map(|(_, text)| format!("{text}\n"))
            }
            Err(_) => Some(if path.ends_with("cgroup") { groups } else { mounts }.into()),
        })
    }

    #[test]
    fn the_least_limit_of_the_group_and_its_ancestors_holds_in_version_2() {
        let limits = [
            ("slurm/job_7/step_0/memory.max", "max"),
            ("slurm/job_7/memory.max", "4000"),
            ("slurm/job_8/memory.max", "10"),
            ("slurm/memory.max", "9000"),
        ];
        assert_eq!(limit("0::/slurm/job_7/step_0", VERSION_2, &limits), Some(4000));
        assert_eq!(limit("0::/user", VERSION_2, &limits), None);
        assert_eq!(limit("0::/", VERSION_2, &[("memory.max", "700")]), Some(700));
    }

    #[test]
    fn version_1_goes_by_the_group_of_the_memory_controller() {
        let limits = [
            ("memory/job/step/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/job/memory.limit_in_bytes", "5000"),
            ("memory/other/memory.limit_in_bytes", "10"),
        ];
        assert_eq!(limit("5:cpu:/other\n4:memory:/job/step\n0::/other", HYBRID, &limits), Some(5000));
    }

    #[test]
    fn a_container_sees_its_own_group_as_the_root() {
        let mounts = "40 36 0:36 /docker/ab /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory";
        let limits = [("memory/memory.limit_in_bytes", "800"), ("memory/inner/memory.limit_in_bytes", "600")];
        assert_eq!(limit("4:memory:/docker/ab", mounts, &limits), Some(800));
        assert_eq!(limit("4:memory:/docker/ab/inner", mounts, &limits), Some(600));
    }
}
