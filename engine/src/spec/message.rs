//! Sentences that name options.

use std::fmt;

/// A note or the text of an error. It may name fields of a spec, which each front end spells in its own way.
///
/// ```
/// # let error = myria_engine::Spec::from_json(r#"{"tool": "heatmap", "sigma": -1}"#).unwrap_err();
/// assert_eq!(error.message().spelled(|field| format!("--{field}")), "--sigma must be 0 or more");
/// assert_eq!(error.to_string(), "`sigma` must be 0 or more");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Message(
    /// The text, with each field's name between ⟦ and ⟧.
    pub(crate) String,
);

impl Message {
    /// The text, with each field's name, such as `link_length`, as `spell` gives it.
    pub fn spelled(&self, spell: impl Fn(&str) -> String) -> String {
        let mut parts = self.0.split('⟦');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once('⟧') {
                Some((field, rest)) => text += &(spell(field) + rest),
                None => text += &format!("⟦{part}"),
            }
        }
        text
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), out)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.spelled(|field| format!("`{field}`")))
    }
}

/// A whole number with its thousands apart.
pub(crate) fn grouped(number: impl TryInto<u64>) -> String {
    let digits = number.try_into().unwrap_or(u64::MAX).to_string();
    let mut text = String::new();
    for (at, digit) in digits.chars().enumerate() {
        if at > 0 && (digits.len() - at).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A number to about four digits, for a sentence or a title.
pub(crate) fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The first few of some names, with commas between.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 20;
    let mut names: Vec<String> = names.into_iter().take(MOST + 1).map(|name| name.as_ref().into()).collect();
    if let Some(last) = names.get_mut(MOST) {
        *last = "...".into();
    }
    names.join(", ")
}

/// The warning that some options were given in vain. Each is spelled as in a message, as `⟦backend⟧ gpu` is.
pub(crate) fn no_effect(options: &[impl AsRef<str>], reason: &str) -> String {
    let verb = if options.len() == 1 { "has" } else { "have" };
    format!("{} {verb} no effect, since {reason}", listed(options))
}

/// The field that sets one of a reader's settings, with its values.
pub(crate) fn field_of(setting: myria_formats::Setting) -> &'static str {
    use myria_formats::Setting;
    match setting {
        Setting::Delimiter => "⟦delimiter⟧",
        Setting::Decimal => "⟦decimal⟧ point|comma",
        Setting::DateOrder => "⟦date_order⟧ dmy|mdy",
        Setting::Header => "⟦header⟧ yes|no",
        Setting::Unit => "⟦unit⟧ NAME=STORED:WANTED",
        Setting::Encoding => "⟦encoding⟧ NAME",
        Setting::ColumnType => "⟦column_type⟧ COL=TYPE",
        Setting::Missing => "⟦missing⟧ WORD",
        Setting::LastYear => "⟦last_year⟧ YEAR",
        Setting::TimeZone => "⟦time_zone⟧ ZONE",
        Setting::Sheet => "⟦sheet⟧ NAME",
        Setting::SingleFile => "⟦single_file⟧",
        Setting::Define => "⟦define⟧ for X_H, mu or gamma",
        _ => "an option",
    }
}
