//! What the page and the program say to each other.
//!
//! A test writes the schema of these types to `protocol.json`, and the page's `protocol.d.ts` is generated from that.

mod question;
mod reply;
#[cfg(test)]
mod tests;

pub(crate) use self::question::{Order, Question, Scope, Tool};
pub(crate) use self::reply::{Control, Download, Frame, Probe, Reply, SampleOffer, Welcome};
