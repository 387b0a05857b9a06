//! The example in a real window, moved by a real pointer.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// A program that ends with the test.
struct Running(Child, Receiver<String>);

impl Running {
    fn new(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self(child, lines)
    }

    fn line(&self) -> String {
        self.1.recv_timeout(Duration::from_secs(300)).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
#[ignore = "needs a GPU adapter, Xvfb and xdotool"]
fn a_drag_and_the_wheel_redraw_the_window_with_nothing_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let server = Running::new(
        Command::new("Xvfb")
            .args("-displayfd 1 -nolisten tcp -nocursor -screen 0 960x540x24 -fbdir".split(' '))
            .arg(folder.path()),
    );
    let display = format!(":{}", server.line());
    let window = Running::new(Command::new(env!("CARGO_BIN_EXE_window")).env("DISPLAY", &display));
    let point = |words: &str| {
        assert!(
            Command::new("xdotool")
                .args(words.split(' '))
                .env("DISPLAY", &display)
                .status()
                .unwrap()
                .success()
        )
    };
    let await_frame = |is_it: &dyn Fn(f64, f64) -> bool| loop {
        let numbers: Vec<f64> = window.line().split(' ').filter_map(|word| word.parse().ok()).collect();
        let [left, pixel, uploaded, read, waits] = numbers[..] else { panic!("{numbers:?}") };
        assert!(uploaded < 1e6 && read == 0.0 && waits == 0.0, "{numbers:?}");
        if is_it(left, pixel) {
            break;
        }
    };
    let await_screen = |is_it: &dyn Fn(&[[u8; 4]]) -> bool| {
        let look = |_| {
            std::thread::sleep(Duration::from_millis(200));
            let dump = std::fs::read(folder.path().join("Xvfb_screen0")).unwrap();
            let pixels = dump[dump.len() - 4 * 960 * 540..].as_chunks().0.to_vec();
            is_it(&pixels).then_some(pixels)
        };
        (0..600).find_map(look).expect("the window never showed it")
    };

    await_frame(&|_, _| true);
    let first = await_screen(&|pixels| {
        pixels.iter().collect::<HashSet<_>>().len() > 100
            && pixels[960 * 539..].iter().any(|pixel| pixel[0] > 0)
    });
    point("mousemove 400 300 mousedown 1 mousemove 464 300 mouseup 1");
    await_frame(&|left, _| left == -17.0);
    let is_alike = |a: &[u8; 4], b: &[u8; 4]| (0..3).all(|channel| a[channel].abs_diff(b[channel]) < 3);
    let panned = await_screen(&|pixels| {
        (0..540 * 960).filter(|at| at % 960 >= 64).all(|at| is_alike(&pixels[at], &first[at - 64]))
    });
    point("click 4");
    await_frame(&|_, pixel| pixel < 1.0 / 32.0);
    await_screen(&|pixels| pixels != panned);
}
