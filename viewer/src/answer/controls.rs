//! The fields of specs by the names of the page's controls.

use myria_engine::Message;

/// The option that sets a field of a spec.
pub(super) fn flag(field: &str) -> String {
    if field.len() == 1 { format!("-{field}") } else { format!("--{}", field.replace('_', "-")) }
}

/// A message for someone who is at the page.
pub(super) fn spelled(message: &Message) -> String {
    message.spelled(control)
}

/// What a message calls a field, for someone who is at the page.
fn control(field: &str) -> String {
    let name = match field {
        "x" | "y" => field,
        "weight" => "Weight",
        "statistic" => "as",
        "category" => "Category",
        "line_by" => "Paths",
        "kernel" => "Kernel",
        "sigma" => "Width",
        "scale" => "Scale",
        "colours" => "Colours",
        "colour_range" => "Range",
        "geo" => "Map",
        "log_x" => "Log x",
        "log_y" => "Log y",
        "lasso" => "Lasso",
        "axes" => "Axes",
        "alpha" => "Opacity",
        "shade" => "Lines",
        "group" => "Group",
        "priority" => "Priority",
        "type" => "Type",
        "mean" => "Colour by",
        "method" | "render" => "Draw",
        "select" => "Select",
        "var" => "Variable",
        "slice" => "Time",
        "axis" => "Across",
        "at" => "Place",
        "iso" => "Level",
        "reduce" => "Reduced",
        "metric" => "Metric",
        "block" => "Block",
        "view" => return "dragging or the wheel".into(),
        _ => return format!("the command's {}", flag(field)),
    };
    format!("the control “{name}”")
}
