//! Tables that are easy to misread or misdraw, each with its right result.
