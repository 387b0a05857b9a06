//! Reading sums in fixed point back as `f64`.

use myria_gpu::compute::{Buffer, Fixed, Frame, Reading, Shader, Work};
use myria_gpu::{Error, Gpu};

myria_gpu::params!(Sums { planes: u32, plane: u32, stride: u32, first: u32, words: u32, lowest: i32 });

#[derive(Debug)]
pub(super) struct Doubles(Shader<Sums>);

impl Doubles {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "doubles", &[include_str!("doubles.wgsl")], 1, 1)?))
    }

    /// The `sums` of each of `len` cells, in turn.
    pub(super) fn read(
        &self,
        frame: &mut Frame<'_>,
        cells: &Buffer,
        sums: &[Fixed],
        len: usize,
    ) -> Result<Reading<f64>, Error> {
        let doubles = frame.scratch(8 * sums.len() * len);
        let stride = sums.iter().map(|sum| sum.words as u32).sum();
        let mut first = 0;
        for (plane, sum) in (0..).zip(sums) {
            let params = Sums {
                planes: sums.len() as u32,
                plane,
                stride,
                first,
                words: sum.words as u32,
                lowest: sum.lowest,
            };
            frame.run(&self.0, params, &[cells, &doubles], Work::new(len, sum.words + 2))?;
            first += sum.words as u32;
        }
        Ok(frame.read(&doubles, sums.len() * len))
    }
}
