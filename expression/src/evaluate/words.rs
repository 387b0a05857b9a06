//! Words, as codes in a dictionary. Whatever reads the words themselves does so once for a batch.

use std::borrow::Cow;
use std::rc::Rc;

use super::numbers::map;
use super::truth::{FALSE, TRUE, UNKNOWN, choose, truth};
use super::{Evaluator, Matters, Wanted};
use crate::column::Column;
use crate::dates::{SEASONS, season};
use crate::error::{Result, head};
use crate::node::{Node, Operation, WordTest};
use crate::number::{Comparison, MISSING};

/// A code that is past the end of any dictionary.
pub(crate) const NO_WORD: u32 = u32::MAX;

/// The answer of a test for each word of a dictionary.
pub(super) struct Answers {
    /// The last is for a missing word.
    truths: Vec<u8>,
    /// The code that passes, if just one does.
    only: Option<u32>,
}

impl<'a> Evaluator<'a> {
    fn text(&self, node: &Node, place: usize) -> Result<(&'a [u32], &'a [String])> {
        match self.column(place) {
            Column::Text { codes, names } => Ok((&codes[self.rows.clone()], names)),
            _ => Err(node
                .place
                .error(format!("{} should hold words, but has numbers in some rows", node.place))),
        }
    }

    /// The words that a node's codes stand for. A word may be there twice.
    pub(crate) fn dictionary(&mut self, node: &'a Node) -> Result<Rc<[&'a str]>> {
        if let Some(known) = self.dictionaries.get(&std::ptr::from_ref(node)) {
            return Ok(Rc::clone(known));
        }
        let words: Rc<[&str]> = match &node.operation {
            Operation::Input(place, _) => self.text(node, *place)?.1.iter().map(String::as_str).collect(),
            Operation::Word(word) => word.as_deref().into_iter().collect(),
            Operation::Season => SEASONS.into(),
            Operation::Choose => {
                [self.dictionary(&node.operands[1])?, self.dictionary(&node.operands[2])?].concat().into()
            }
            _ => unreachable!("the compiler takes words only from these"),
        };
        self.dictionaries.insert(node, Rc::clone(&words));
        Ok(words)
    }

    pub(crate) fn codes(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Cow<'a, [u32]>> {
        Ok(match &node.operation {
            Operation::Input(place, _) => self.text(node, *place)?.0.into(),
            // A missing word has an empty dictionary.
            Operation::Word(_) => vec![0; self.rows.len()].into(),
            Operation::Season => {
                let months = self.numbers(&node.operands[0], matters)?.into_wholes();
                let code = |month: i128| if month == MISSING { NO_WORD } else { season(month as i64) as u32 };
                months.into_iter().map(code).collect()
            }
            Operation::Choose => self.choose_words(node, matters)?.into(),
            _ => unreachable!("the compiler takes words only from these"),
        })
    }

    fn choose_words(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Vec<u32>> {
        let truths = self.truths(&node.operands[0], Wanted::Exact, matters)?;
        let yes = self.codes(&node.operands[1], &|row| truths[row] == TRUE && matters(row))?;
        let no = self.codes(&node.operands[2], &|row| truths[row] == FALSE && matters(row))?;
        // The dictionary is that of the one, and then that of the other.
        let first_len = self.dictionary(&node.operands[1])?.len() as u32;
        let yes: Vec<u32> = yes.iter().map(|&code| if code < first_len { code } else { NO_WORD }).collect();
        let no: Vec<u32> = no.iter().map(|code| code.saturating_add(first_len)).collect();
        Ok(choose(&truths, &yes, &no, NO_WORD))
    }

    pub(super) fn test_words(
        &mut self,
        node: &'a Node,
        test: &WordTest,
        wanted: Wanted,
        matters: Matters<'_>,
    ) -> Result<Vec<u8>> {
        let codes = self.codes(&node.operands[0], matters)?;
        let words = self.dictionary(&node.operands[0])?;
        let is_no_truth =
            |word: &&&str| !["true", "false"].iter().any(|truth| word.eq_ignore_ascii_case(truth));
        if let Some(word) = words.iter().take_while(|_| matches!(test, WordTest::IsTrue)).find(is_no_truth) {
            let (name, word) = (&node.place, head(word));
            return Err(name.error(format!(
                "{name} holds words, but a test is needed here, such as {name} == '{word}'"
            )));
        }
        let answers = self.answers.entry(node).or_insert_with(|| {
            let truths: Vec<u8> = words.iter().map(|word| truth(test.holds(word))).chain([UNKNOWN]).collect();
            let mut passing = (0..).zip(&truths).filter(|(_, truth)| **truth == TRUE).map(|(code, _)| code);
            let only = passing.next().filter(|_| passing.next().is_none());
            Answers { truths, only }
        });
        Ok(match answers.only {
            Some(only) if wanted == Wanted::Passing => map(&codes, move |code| truth(code == only)),
            _ => codes.iter().map(|&code| answers.truths[words.len().min(code as usize)]).collect(),
        })
    }

    pub(super) fn compare_words(
        &mut self,
        node: &'a Node,
        comparison: Comparison,
        matters: Matters<'_>,
    ) -> Result<Vec<u8>> {
        let left = self.codes(&node.operands[0], matters)?;
        let right = self.codes(&node.operands[1], matters)?;
        let left_words = self.dictionary(&node.operands[0])?;
        let right_words = self.dictionary(&node.operands[1])?;
        let compare = |(&a, &b): (&u32, &u32)| match (left_words.get(a as usize), right_words.get(b as usize))
        {
            (Some(a), Some(b)) => truth(comparison.holds(a.cmp(b))),
            _ => UNKNOWN,
        };
        Ok(left.iter().zip(&*right).map(compare).collect())
    }
}
