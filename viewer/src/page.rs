//! The files of the page.

macro_rules! files {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files!(
    "index.html" "style.css" "main.js" "axis.js" "bar.js" "clauses.js" "dom.js" "fields.js" "form.js"
    "gestures.js" "heatmap.js" "histograms.js" "link.js" "panel.js" "particles.js" "pcp.js" "picture.js"
    "plots.js" "rows.js" "state.js" "transfer.js" "trees.js"
);

/// The media type and the text of a file.
pub(crate) fn file(name: &str) -> Option<(&'static str, &'static str)> {
    let (name, text) = FILES.iter().find(|file| file.0 == name)?;
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    Some((kind, text))
}

/// The name and the text of every file.
pub(crate) fn files() -> &'static [(&'static str, &'static str)] {
    FILES
}
