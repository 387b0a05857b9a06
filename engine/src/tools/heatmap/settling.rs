//! Settling the view, the size and the kernel of a heatmap from its spec and its points.

use myria_heatmap_kde::{Axis, Kernel, View, Width};

use super::cells::{self, Cells};
use super::source::Source;
use super::{Plot, bytes_per_bin, framing, given_view, lattice};
use crate::spec::Bandwidth;
use crate::spec::error::{Error, Result};

impl<'a> Plot<'a> {
    /// Settles the view, the size and the kernel's width, and writes them into the spec.
    pub(super) fn settle(&mut self, source: &mut Source<'a>) -> Result<View> {
        if self.spec.view.is_none() {
            self.frame_the_points(source, self.input.spread.extent.view()?)?;
        }
        let ends = self.spec.view.as_ref().expect("the points have been framed");
        let (view, reversal) = given_view(&self.input.columns, self.data, ends)?;
        self.reversal = reversal;
        self.settle_size(view)?;
        self.settle_rule(source, view)?;
        Ok(view)
    }

    pub(super) fn frame_the_points(&mut self, source: &mut Source<'a>, tight: View) -> Result<()> {
        let spread = &self.input.spread;
        if framing::is_open(&self.spec) {
            framing::widen_for_few(&mut self.spec, spread);
            if framing::follow_lattices(&mut self.spec, spread, tight) {
                return Ok(());
            }
        }
        self.size = self.spec.size.unwrap_or(framing::default_size(tight));
        self.settle_rule(source, tight)?;
        let mut view = framing::with_margin(tight, self.size, &self.spec);
        if let Some([across, up]) = self.lattices() {
            let whole =
                |axis: Axis, lattice: Option<_>| lattice.and_then(|it| cells::whole_cells(it, axis.kind()));
            view = View::new(
                whole(view.x(), across).unwrap_or(view.x()),
                whole(view.y(), up).unwrap_or(view.y()),
            );
        }
        if self.spec.geo {
            self.settle_size(view)?;
            view = framing::squared(view, self.size);
        }
        self.spec.view = Some(framing::view_ends(view));
        Ok(())
    }

    /// The lattices that the bins are to follow in any view, if there are any.
    fn lattices(&self) -> Option<[Option<lattice::Lattice>; 2]> {
        let lattices = framing::visible_lattices(&self.input.spread);
        (self.spec.cells && !framing::has_width(&self.spec) && lattices != [None; 2]).then_some(lattices)
    }

    /// Gives the view that is binned, which has whole cells if the bins follow a lattice.
    pub(super) fn follow_cells(&mut self, view: View) -> View {
        let Some(lattices) = self.lattices() else {
            let is_in_vain = self.spec.cells && !self.job.keeps();
            self.job.warn_unused(
                "cells",
                is_in_vain,
                "the kernel has a width, or no values lie at even steps",
            );
            return view;
        };
        let cells = Cells::new(view, self.size, lattices);
        let binned = cells.binned;
        let kernel = framing::kernel_beside(&self.spec, binned, cells.bins, lattices);
        self.size = cells.bins;
        self.cells = Some((cells, kernel));
        binned
    }

    pub(super) fn kernel(&self) -> Kernel {
        self.cells.as_ref().map_or_else(|| framing::kernel(&self.spec), |&(_, kernel)| kernel)
    }

    pub(super) fn settle_size(&mut self, view: View) -> Result<()> {
        self.size = *self.spec.size.get_or_insert(framing::default_size(view));
        let layers = self.input.spread.layers.as_ref().map_or(1, |layers| layers.names.len());
        self.job.check_memory(self.size, bytes_per_bin(&self.spec, layers))?;
        let [across, down] = self.spec.cell_size.unwrap_or([1; 2]);
        let pixels = [self.size[0] * across, self.size[1] * down];
        myria_grid::check_size(pixels[0], pixels[1], 1)
            .map_err(|cause| Error::spec(format!("⟦cell_size⟧: {cause}")))?;
        self.job.check_memory(pixels, 0)
    }

    /// Turns a width by rule into the widths that it gives for the points in a view.
    fn settle_rule(&mut self, source: &mut Source<'a>, view: View) -> Result<()> {
        if let Some(Bandwidth::Rule(_)) = self.spec.bandwidth
            && let Width::Data { x, y } = self.fitted_kernel(source, view)?.width()
        {
            let sigmas = [x, y].map(|width| width / framing::sigmas_in_width(self.spec.kernel));
            self.spec.bandwidth = Some(Bandwidth::Each(sigmas));
        }
        Ok(())
    }

    pub(super) fn fitted_kernel(&self, source: &mut Source<'a>, view: View) -> Result<Kernel> {
        let kernel = self.kernel();
        if !matches!(self.spec.bandwidth, Some(Bandwidth::Rule(_))) {
            return Ok(kernel);
        }
        let mut pilot = self.heatmap(kernel).pilot(view)?;
        self.input.fill_pilot(source, &mut pilot)?;
        let pilot = self.job.clock.render.time(|| pilot.merge_across(&mut self.job.to_all()))?;
        Ok(kernel.fit_to(pilot.expect("every rank gets the pilot")))
    }
}
