//! Pans and zooms ten million points in a window. Drag to pan, and turn the wheel to zoom.
//!
//! `cargo run --release -p myria-window --features gpu`
//!
//! The program owns the device, the encoder and the surface. Myria only records into that encoder, so nothing is read
//! back. Each frame prints the view and what Myria moved for it.

#![allow(clippy::print_stdout, reason = "the traffic is the result")]

use std::sync::Arc;

use myria_gpu::{Gpu, Painter, Tone, wgpu};
use myria_heatmap_kde::{Forest, Heatmap, Kernel, Points, Renderer, Resident, View};
use myria_plot::ColourMap;
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::{MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const POINTS: usize = 10_000_000;

/// The points on the device, and the window that they are drawn into.
struct Screen {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    blitter: wgpu::util::TextureBlitter,
    gpu: Gpu,
    points: Resident,
    painter: Painter,
}

impl Screen {
    fn open(events: &ActiveEventLoop) -> Result<Self> {
        let wanted =
            Window::default_attributes().with_title("Myria").with_inner_size(PhysicalSize::new(960, 540));
        let window = Arc::new(events.create_window(wanted)?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let surface = instance.create_surface(Arc::clone(&window))?;
        let options =
            wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&options))?;
        let limits = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&limits))?;
        let mut config = surface.get_default_config(&adapter, 1, 1).ok_or("the adapter cannot draw here")?;
        // The painter's colours are sRGB already.
        config.format = config.format.remove_srgb_suffix();
        let blitter = wgpu::util::TextureBlitter::new(&device, config.format);
        let gpu = Gpu::from_device(device, queue);

        let stars = myria_samples::Points::generate(0..POINTS, 1);
        let mut index = Forest::new();
        index.add(&Points::new(stars.x(), stars.y()))?;
        let points = Renderer::new(&gpu)?.upload_forest(&index)?;
        let colour = |step: u8| ColourMap::INFERNO.at(f64::from(step) / 255.0).rgba();
        let painter = Painter::new(&gpu, &Vec::from_iter((0..=255).map(colour)))?;
        Ok(Self { window, surface, config, blitter, gpu, points, painter })
    }

    fn draw(&mut self, place: &Place) -> Result<()> {
        let PhysicalSize { width, height } = self.window.inner_size();
        if width == 0 || height == 0 {
            return Ok(());
        }
        if [width, height] != [self.config.width, self.config.height] {
            [self.config.width, self.config.height] = [width, height];
            self.surface.configure(self.gpu.device(), &self.config);
        }
        let (wgpu::CurrentSurfaceTexture::Success(target) | wgpu::CurrentSurfaceTexture::Suboptimal(target)) =
            self.surface.get_current_texture()
        else {
            self.surface.configure(self.gpu.device(), &self.config);
            self.window.request_redraw();
            return Ok(());
        };
        let [left, top] = place.corner;
        let view = View::linear(
            left..=left + f64::from(width) * place.pixel,
            top - f64::from(height) * place.pixel..=top,
        )?;
        let heatmap = Heatmap::new(width as usize, height as usize).kernel(Kernel::gaussian(1.0));

        let before = self.gpu.traffic();
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        let plane = heatmap.record(&self.points, view, &mut encoder)?;
        let texture = self.painter.record(&mut encoder, &plane, Tone::Log(4.0))?;
        let [from, to] = [&texture, &target.texture].map(|texture| texture.create_view(&Default::default()));
        self.blitter.copy(self.gpu.device(), &mut encoder, &from, &to);
        self.gpu.queue().submit([encoder.finish()]);
        self.gpu.queue().present(target);

        let traffic = self.gpu.traffic() - before;
        println!(
            "left {left} pixel {} uploaded {} read {} waits {}",
            place.pixel, traffic.uploaded, traffic.read, traffic.waits
        );
        Ok(())
    }
}

/// The part of the data that is shown.
struct Place {
    /// At the top left.
    corner: [f64; 2],
    /// The side of a pixel.
    pixel: f64,
}

impl Place {
    fn pan(&mut self, across: f64, down: f64) {
        self.corner[0] -= across * self.pixel;
        self.corner[1] += down * self.pixel;
    }

    /// Keeps what is under the pointer there.
    fn zoom(&mut self, notches: f64, [across, down]: [f64; 2]) {
        self.pan(-across, -down);
        self.pixel = (self.pixel * 0.8_f64.powf(notches)).clamp(1e-9, 1e3);
        self.pan(across, down);
    }
}

struct App {
    screen: Option<Screen>,
    place: Place,
    pointer: [f64; 2],
    is_dragging: bool,
    outcome: Result<()>,
}

impl App {
    fn end_on_failure(&mut self, events: &ActiveEventLoop, outcome: Result<()>) {
        if outcome.is_err() {
            self.outcome = outcome;
            events.exit();
        }
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let outcome = Screen::open(events).map(|screen| self.screen = Some(screen));
        self.end_on_failure(events, outcome);
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(screen) = &mut self.screen else { return };
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::RedrawRequested => {
                let outcome = screen.draw(&self.place);
                self.end_on_failure(events, outcome);
            }
            WindowEvent::MouseInput { button: MouseButton::Left, state, .. } => {
                self.is_dragging = state.is_pressed()
            }
            WindowEvent::CursorMoved { position, .. } => {
                let [across, down] = std::mem::replace(&mut self.pointer, position.into());
                if self.is_dragging {
                    self.place.pan(position.x - across, position.y - down);
                    screen.window.request_redraw();
                }
            }
            WindowEvent::MouseWheel { delta, .. } => {
                let notches = match delta {
                    MouseScrollDelta::LineDelta(_, lines) => lines.into(),
                    MouseScrollDelta::PixelDelta(pixels) => pixels.y / 50.0,
                };
                self.place.zoom(notches, self.pointer);
                screen.window.request_redraw();
            }
            _ => {}
        }
    }
}

fn main() -> Result<()> {
    let place = Place { corner: [-15.0, 8.4375], pixel: 1.0 / 32.0 };
    let mut app = App { screen: None, place, pointer: [0.0; 2], is_dragging: false, outcome: Ok(()) };
    EventLoop::new()?.run_app(&mut app)?;
    app.outcome
}
