//! Where distances and velocities are counted from.

/// What `r`, `v_r` and `v_los` are counted from. It is shared with the engine, and is no stable interface.
#[derive(Clone, Debug, PartialEq)]
pub struct Viewpoint {
    /// The columns of x, y and z.
    pub positions: [String; 3],
    /// In the unit of x. Without one they are counted from the origin, with a note.
    pub centre: Option<[f64; 3]>,
    /// The sides of the periodic box.
    pub period: Option<[f64; 3]>,
    /// That of the centre, in the unit of the column `vx`.
    pub velocity: [f64; 3],
    /// The unit vector from the eye into the picture.
    pub sight: [f64; 3],
}

impl Default for Viewpoint {
    fn default() -> Self {
        let positions = ["x", "y", "z"].map(String::from);
        Self { positions, centre: None, period: None, velocity: [0.0; 3], sight: [0.0, 0.0, -1.0] }
    }
}
