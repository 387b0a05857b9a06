//! What the comments of consistent-trees, Rockstar and AHF files say.

use std::path::Path;

use super::decode;
use super::layout::Layout;
use crate::field::without_index;
use crate::{Bounds, Error, Snapshot};

#[derive(Clone, Debug)]
pub(super) struct Remarks {
    pub(super) format: &'static str,
    pub(super) snapshot: Snapshot,
    /// The number of trees that it claims.
    pub(super) trees: Option<u64>,
}

/// The unit that AHF's manual gives for a column. Its files state none.
fn unit_in_ahf(name: &str) -> Option<&'static str> {
    Some(match name {
        "Xc" | "Yc" | "Zc" | "Rvir" | "Rhalo" | "Rmax" | "r2" | "mbp_offset" | "com_offset" => "ckpc/h",
        "VXc" | "VYc" | "VZc" | "Vmax" | "v_esc" | "sigV" => "km/s",
        "Mvir" | "Mhalo" | "M_gas" | "M_star" => "Msun/h",
        _ => return None,
    })
}

/// The redshift in a name such as `run.z2.964.AHF_halos`.
fn redshift_in(path: &Path) -> Option<f64> {
    let (start, _) = path.file_name()?.to_str()?.rsplit_once(".AHF_halos")?;
    start.rsplit_once(".z")?.1.parse().ok().filter(|&redshift: &f64| redshift > -1.0)
}

/// The unit that the comments of the other formats give for a column.
fn unit_of(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    Some(match name.as_str() {
        "x" | "y" | "z" => "cMpc/h",
        "rvir" | "rs" | "rs_klypin" | "xoff" | "halfmass_radius" => "ckpc/h",
        _ if name.starts_with("a[") => "ckpc/h",
        "vx" | "vy" | "vz" | "vmax" | "vrms" | "voff" | "vacc" | "vpeak" => "km/s",
        "mvir" | "sam_mvir" | "mvir_all" | "m200b" | "m200c" | "m500c" | "m2500c" | "macc" | "mpeak" => {
            "Msun/h"
        }
        _ if name.starts_with("m_pe_") => "Msun/h",
        "jx" | "jy" | "jz" => "Msun Mpc km/(h^2 s)",
        _ => return None,
    })
}

/// Recognises a format by its first line, and takes the indices off the names in `layout`. AHF's names keep theirs.
pub(super) fn detect(sample: &[u8], layout: &mut Layout, path: &Path) -> Result<Option<Remarks>, Error> {
    let text = decode(sample);
    let names = Vec::from_iter(
        text.lines().next().and_then(|line| line.strip_prefix('#')).unwrap_or("").split_whitespace(),
    );
    let format = match names[..] {
        ["ID", "DescID", ..] | ["id", "num_p", _, _, _, ..] => "rockstar",
        ["ID(1)", "hostHalo(2)", ..] => "ahf",
        _ if names.contains(&"scale(0)") && names.contains(&"id(1)") => "consistent-trees",
        _ => return Ok(None),
    };
    let mut rows =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).peekable();
    let trees = rows.next_if(|line| !line.contains(char::is_whitespace));
    if trees.is_some_and(|count| count.starts_with('X')) {
        return Err(Error::damaged(
            path,
            "its count of trees",
            "it was never filled in, so the file is unfinished",
        ));
    } else if let Some(fields) =
        rows.next().map(|row| row.split_whitespace().count()).filter(|&fields| fields != names.len())
    {
        return Err(Error::damaged(
            path,
            "its first row",
            format!("it has {fields} fields, but the header names {}", names.len()),
        ));
    }
    let shown = |name: &&str| if format == "ahf" { *name } else { without_index(name) }.to_owned();
    layout.names = names.iter().map(shown).collect();
    layout.evidence.resize(names.len(), Default::default());
    layout.notes.retain(|note| note.setting != Some(crate::Setting::Header));
    let number = |start: &str| {
        text.lines().find_map(|line| {
            line.strip_prefix(start)?
                .split_whitespace()
                .next()?
                .parse::<f64>()
                .ok()
                .filter(|number| number.is_normal() && *number > 0.0)
        })
    };
    let (time, side) = (number("#a ="), number("#Box size:").or(number("#Full box size =")));
    if text.contains("Msun/h") || text.contains("Msun / h") {
        layout.units = layout.names.iter().map(|name| unit_of(name).map(String::from)).collect();
    }
    let redshift = redshift_in(path).filter(|_| format == "ahf");
    let time = time.or(redshift.map(|redshift| 1.0 / (1.0 + redshift)));
    if format == "ahf" {
        layout.units =
            layout.names.iter().map(|name| unit_in_ahf(without_index(name)).map(String::from)).collect();
    }
    let cosmology = text.lines().find(|line| line.starts_with("#Om"));
    let hubble = cosmology.and_then(|line| line.rsplit_once("; h")?.1.split_once('=')?.1.trim().parse().ok());
    Ok(Some(Remarks {
        format,
        snapshot: Snapshot {
            periodic_box: side.map(Bounds::cube),
            time,
            redshift,
            hubble,
            ..Snapshot::default()
        },
        trees: trees.and_then(|count| count.parse().ok()),
    }))
}
