//! Jobs under stress: changed files, signals and limits.
