//! Particles that are easy to misdraw, each with its right result. The files are in `tests/faults/particles`.
