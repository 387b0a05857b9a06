//! Which columns say where particles are.

use myria_formats::Table;

use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};

const AXES: [&str; 3] = ["x", "y", "z"];
/// What tells the parts of a vector apart in their names.
const MARKS: [[&str; 3]; 4] = [AXES, ["X", "Y", "Z"], ["[0]", "[1]", "[2]"], ["_0", "_1", "_2"]];
/// What an array of rows, or text with no header, calls three columns.
const UNNAMED: [&str; 3] = ["c0", "c1", "c2"];

/// The names to read positions by: `x`, `y` and `z`, or else the only three that can be meant, with a note.
pub(crate) fn positions(job: &Job<'_>, table: &Table) -> Result<[String; 3]> {
    let Some(missing) = AXES.into_iter().find_map(|axis| table.field(axis).err()) else {
        return Ok(AXES.map(String::from));
    };
    let numbers = table.fields().iter().filter(|field| field.kind().is_number() && !field.is_row_number());
    let names = Vec::from_iter(numbers.map(|field| field.name()));
    let has_none = AXES.into_iter().all(|axis| table.field(axis).is_err());
    let Some([x, y, z]) = guess(&names).filter(|_| has_none) else {
        return Err(Error::data(format!("{missing}; ⟦alias⟧ COL=NAME says which columns are x, y and z")));
    };
    job.note(format!("{x:?}, {y:?} and {z:?} are taken as x, y and z; ⟦alias⟧ COL=NAME chooses others"));
    Ok([x, y, z])
}

fn guess(names: &[&str]) -> Option<[String; 3]> {
    if names == UNNAMED {
        return Some(UNNAMED.map(String::from));
    }
    let mut found = names
        .iter()
        .flat_map(|name| MARKS.into_iter().flat_map(|marks| position_vectors(name, marks)))
        .filter(|vector| vector.iter().all(|part| names.contains(&part.as_str())));
    found.next().filter(|_| found.next().is_none())
}

/// The names of each vector of positions that `name` could be the first part of.
fn position_vectors(name: &str, marks: [&str; 3]) -> Vec<[String; 3]> {
    name.match_indices(marks[0])
        .map(|(start, mark)| (&name[..start], &name[start + mark.len()..]))
        .filter(|(before, after)| suggests_position(before, after))
        .map(|(before, after)| marks.map(|mark| format!("{before}{mark}{after}")))
        .collect()
}

/// Whether the rest of a name is a word for a position, or only a unit, as in `x_kpc` or `x (m)`.
fn suggests_position(before: &str, after: &str) -> bool {
    const WORDS: [&str; 7] = ["pos", "position", "positions", "coord", "coords", "coordinate", "coordinates"];
    const LENGTHS: [&str; 10] = ["nm", "um", "mm", "cm", "m", "km", "au", "pc", "kpc", "mpc"];
    let rest = format!("{before} {after}").to_lowercase();
    let mut words = rest.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    let is_only_unit = before.is_empty() && words.clone().all(|word| LENGTHS.contains(&word) || word == "h");
    is_only_unit || words.any(|word| WORDS.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::guess;

    #[test]
    fn positions_are_guessed_only_where_one_vector_can_be_meant() {
        for (names, expected) in [
            ("c0,c1,c2", Some("c0,c1,c2")),
            ("vel_x,vel_y,vel_z,pos_z,pos_y,pos_x", Some("pos_x,pos_y,pos_z")),
            ("id,PosX,PosY,PosZ", Some("PosX,PosY,PosZ")),
            ("box_xpos,box_ypos,box_zpos", Some("box_xpos,box_ypos,box_zpos")),
            (
                "Coordinates[0],Coordinates[1],Coordinates[2]",
                Some("Coordinates[0],Coordinates[1],Coordinates[2]"),
            ),
            (
                "x (Mpc/h),y (Mpc/h),z (Mpc/h),x (km/s),y (km/s),z (km/s)",
                Some("x (Mpc/h),y (Mpc/h),z (Mpc/h)"),
            ),
            ("c0,c1,c2,c3", None),
            ("vx,vy,vz", None),
            ("x_err,y_err,z_err", None),
            ("pos_x,pos_y", None),
            ("pos_x,pos_y,pos_z,old_pos_x,old_pos_y,old_pos_z", None),
        ] {
            let guessed = guess(&Vec::from_iter(names.split(','))).map(|names| names.join(","));
            assert_eq!(guessed.as_deref(), expected, "{names}");
        }
    }
}
