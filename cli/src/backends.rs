//! The table of each kernel's time on the CPU and on a GPU.

use myria_engine::{Result, explore};
use serde_json::Value;

use crate::console::grouped;
use crate::outcome::Outcome;
use crate::session::Session;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  myria backends --rows 20000000 --adapter 1")]
pub(crate) struct Backends {
    /// The points, rows, particles or cells of each kernel; discs take a tenth, and the sheet a hundredth
    #[arg(long, value_name = "N", default_value_t = 4_000_000)]
    rows: usize,
    /// Time only the kernels of this tool
    #[arg(long, value_name = "TOOL", value_parser = ["heatmap", "pcp", "splat", "volume"])]
    only: Option<String>,
}

fn line([kernel, items, cpu, gpu, shaders, floor, ratio]: [String; 7]) -> String {
    format!("{kernel:<21} {items:>11} {cpu:>9} {gpu:>9} {shaders:>11} {floor:>11} {ratio:>8}")
}

impl Backends {
    pub(crate) fn run(&self, session: &Session) -> Result<Outcome> {
        let report = explore::time_kernels(&session.context(), self.rows, self.only.as_deref())?;
        let mut outcome = Outcome::of(&report);
        let list = |key: &str| report.get(key).as_array().into_iter().flatten();
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        for (number, adapter) in list("adapters").enumerate() {
            let kind = if adapter["hardware"] == true {
                ""
            } else {
                " (software: its times say nothing of a GPU's)"
            };
            outcome.say(format!("adapter {number}: {}{kind}", text(&adapter["name"])));
        }
        let gigabytes = report.get("bandwidth").as_f64().unwrap_or(0.0) / 1e9;
        let adapter = text(report.get("adapter"));
        outcome.say(format!(
            "{} threads against {adapter}, whose memory moves {gigabytes:.0} GB/s\n",
            report.get("threads")
        ));
        let headings = ["kernel", "items", "CPU, ms", "GPU, ms", "shaders, ms", "reading, ms", "CPU/GPU"];
        outcome.say(line(headings.map(String::from)));
        for kernel in list("kernels") {
            let [cpu, gpu, shaders, floor] =
                ["cpu", "gpu", "shaders", "at_bandwidth"].map(|key| kernel[key].as_f64());
            let shown =
                |seconds: Option<f64>| seconds.map_or("-".into(), |seconds| format!("{:.2}", 1e3 * seconds));
            let items = grouped(kernel["items"].as_u64().unwrap_or(0));
            let ratio = format!("{:.2}", cpu.unwrap_or(0.0) / gpu.unwrap_or(1.0));
            outcome.say(line([
                text(&kernel["kernel"]),
                items,
                shown(cpu),
                shown(gpu),
                shown(shaders),
                shown(floor),
                ratio,
            ]));
        }
        Ok(outcome)
    }
}
