//! The laws, for particles and halos.
