//! Cutting an option's text at commas or at `=`, though an expression in it may have both, or before a unit.

/// The signs that open a part of an expression, inside which nothing is cut.
const OPENING: [char; 5] = ['(', '[', '`', '\'', '"'];

fn is_expression(text: &str) -> bool {
    myria_expression::names(text).is_ok_and(|names| !names.is_empty())
}

/// The number and the unit of some text such as `60 kpc`.
pub(crate) fn number_with_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let split = |(at, _): (usize, char)| Some((text[..at].parse::<f64>().ok()?, text[at..].trim()));
    let (number, unit) = text.char_indices().rev().find_map(split)?;
    (number.is_finite() && unit.starts_with(char::is_alphabetic)).then_some((number, unit))
}

/// The columns between the commas of some text, such as `a,hypot(b,c)`.
///
/// A name may have a lone bracket or quote, so a comma is passed over only if that makes an expression.
pub(crate) fn columns_in(mut text: &str) -> Vec<&str> {
    let mut columns = Vec::new();
    while let Some(first) = text.find(',') {
        let mut ends = text.match_indices(',').map(|(end, _)| end).chain([text.len()]);
        let is_open = text[..first].contains(OPENING);
        let end = is_open.then(|| ends.find(|&end| is_expression(&text[..end]))).flatten().unwrap_or(first);
        let Some(rest) = text.get(end + 1..) else { break };
        columns.push(&text[..end]);
        text = rest;
    }
    columns.push(text);
    columns
}

/// The components of a vector, whether each is an item or they are one with commas.
pub(crate) fn components(names: &[String]) -> Vec<&str> {
    names.iter().flat_map(|names| columns_in(names)).map(str::trim).collect()
}

/// What is before and after the first `=` that is not part of an expression before it.
pub(super) fn column_and_value(text: &str) -> Option<(&str, &str)> {
    let (before, after) = text.split_once('=')?;
    let compares = before.ends_with(['<', '>', '!']) || after.starts_with('=');
    let is_quoted = ['`', '\'', '"'].iter().any(|&quote| before.matches(quote).count() % 2 == 1);
    let mut later = text.match_indices('=').skip(1).map(|(at, _)| (&text[..at], &text[at + 1..]));
    let is_whole = |&(columns, value): &(&str, &str)| {
        !value.starts_with('=') && columns_in(columns).into_iter().all(is_expression)
    };
    (compares || is_quoted).then(|| later.find(is_whole)).flatten().or(Some((before, after)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_cut_only_outside_expressions() {
        for columns in [
            &["a", "", "b c"][..],
            &["hypot(a,b)", "where(k in ('x,', 'y'), min(a, 1), 2)", "c"],
            &["a", "`b,c` * 2"],
            &["size (in", "h", "driver's", "o'clock"],
            &["price (USD)", "abs(b)", ""],
        ] {
            assert_eq!(columns_in(&columns.join(",")), columns);
        }
    }

    #[test]
    fn a_setting_is_cut_only_outside_expressions() {
        for (column, value) in [
            ("a", "b==1"),
            ("a>=1 and b==2", "0:1"),
            ("where(k=='a=b',x,y)", "0:5"),
            ("`a=b`", "1"),
            ("x,y!=0", "0,0,1,0,0,1"),
            ("income", "<=50K"),
            ("size<", "1:2"),
            ("sign", "=,<=,>="),
            ("driver's", "a=b"),
        ] {
            assert_eq!(column_and_value(&format!("{column}={value}")), Some((column, value)));
        }
    }
}
