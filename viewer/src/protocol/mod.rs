//! What the page and the program say to each other. The page's `protocol.d.ts` is generated from these types.

mod question;
mod reply;

pub(crate) use self::question::{Order, Question, Tool};
pub(crate) use self::reply::{Download, Frame, Probe, Reply, SampleOffer, Welcome};
