//! The laws, for fields.
