//! What a reader of text has assumed, which grows as more of its columns are read.

use std::sync::{Mutex, PoisonError};

use crate::Note;

/// A table of many columns would otherwise say the same of each.
const MOST_OF_A_KIND: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Notes(Mutex<Vec<Note>>);

impl Notes {
    pub(super) fn add(&self, more: impl IntoIterator<Item = Note>) {
        let mut notes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for note in more {
            let alike = notes.iter().filter(|other| other.setting == note.setting).count();
            if alike < MOST_OF_A_KIND && !notes.contains(&note) {
                notes.push(note);
            }
        }
    }

    pub(super) fn to_vec(&self) -> Vec<Note> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
