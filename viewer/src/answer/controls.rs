//! The options that a page can set, and the words that it has for them.

use std::collections::BTreeMap;

use myria_engine::Message;
use myria_engine::spec::options::{self, Description, FrontEnd};
use serde::Deserialize;

use crate::Request;
use crate::protocol::{Control, Tool};

/// The options that a page may set in an order for a tool. Of how the files are read, it may only choose a slice.
pub(super) fn settable(tool: Tool) -> impl Iterator<Item = &'static Description> {
    let slice = options::find(options::of("reading"), "slice");
    options::of(tool.name()).iter().chain(slice).filter(|option| option.is_for(FrontEnd::Page))
}

/// The controls of each tool, by the names of their options.
pub(super) fn of_every_tool() -> BTreeMap<&'static str, BTreeMap<String, Control>> {
    let controls_of = |tool: Tool| {
        let named = |option: &Description| Some((option.name.clone(), control(tool, option)?));
        (tool.name(), settable(tool).filter_map(named).collect())
    };
    Tool::ALL.map(controls_of).into()
}

fn control(tool: Tool, option: &Description) -> Option<Control> {
    let spell = |message: &Message| message.spelled(|name| spelled_option(Some(tool), name));
    let mut help = spell(&option.help);
    if let Some(default) = &option.default_help {
        help += &format!(" The default is {}.", spell(default));
    }
    Some(Control {
        label: option.control.clone()?,
        help,
        default: option.default.as_str().map(str::to_owned),
        choices: option.form.kind.names(),
    })
}

/// A message for someone who is at the page that made this request.
pub(super) fn spelled(message: &Message, request: &Request) -> String {
    let tool = Tool::deserialize(&request.body()["command"]).ok();
    message.spelled(|name| spelled_option(tool, name))
}

fn spelled_option(tool: Option<Tool>, name: &str) -> String {
    let option = tool.and_then(|tool| settable(tool).find(|option| option.name == name));
    match option.and_then(|option| option.control.as_ref()) {
        Some(label) => format!("the control “{label}”"),
        None if name == "view" => "dragging or the wheel".into(),
        None if name == "where" => "the selection or a filter".into(),
        None => format!("the command's {}", options::flag(name)),
    }
}
