//! Which of a host's GPUs a job has been given.
//!
//! Schedulers say so in the variables of CUDA and ROCm, which Vulkan's drivers do not read.

use std::path::Path;

/// The PCI vendor of some cards, and the variable that lists those that may be used.
const LISTS: [(u32, &str); 2] = [(0x10de, "CUDA_VISIBLE_DEVICES"), (0x1002, "ROCR_VISIBLE_DEVICES")];

#[derive(Clone, Debug)]
pub(crate) struct Card {
    pub(crate) vendor: u32,
    /// Such as `0000:3b:00.0`.
    pub(crate) bus: String,
}

/// For each card, the variable that keeps this job from it, if one does.
pub(crate) fn withheld(cards: &[Card]) -> Vec<Option<&'static str>> {
    withheld_by(cards, |name| std::env::var(name).ok(), uuid)
}

/// What NVIDIA's driver calls a card, such as `GPU-8932f937-...`.
fn uuid(card: &Card) -> Option<String> {
    let facts =
        std::fs::read_to_string(Path::new("/proc/driver/nvidia/gpus").join(&card.bus).join("information"));
    Some(facts.ok()?.lines().find_map(|line| line.strip_prefix("GPU UUID:"))?.trim().into())
}

fn withheld_by(
    cards: &[Card],
    variable: impl Fn(&str) -> Option<String>,
    uuid: impl Fn(&Card) -> Option<String>,
) -> Vec<Option<&'static str>> {
    let mut withheld = vec![None; cards.len()];
    for (vendor, name) in LISTS {
        let Some(list) = variable(name) else { continue };
        // Schedulers number a vendor's cards in the order of the bus.
        let mut numbered: Vec<usize> =
            (0..cards.len()).filter(|&place| cards[place].vendor == vendor).collect();
        numbered.sort_by_key(|&place| &cards[place].bus);
        let named = |entry: &str| match entry.parse::<usize>() {
            Ok(number) => numbered.get(number).copied(),
            Err(_) if entry.starts_with("GPU-") => numbered
                .iter()
                .copied()
                .find(|&place| uuid(&cards[place]).is_some_and(|own| own.starts_with(entry))),
            Err(_) => None,
        };
        // As in CUDA, the list ends at the first entry that names no card.
        let given: Vec<usize> = list.split(',').map(str::trim).map_while(named).collect();
        for &place in numbered.iter().filter(|place| !given.contains(place)) {
            withheld[place] = Some(name);
        }
    }
    withheld
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The places that are left of three NVIDIA cards, listed out of the bus's order, one of AMD and a software one.
    fn allowed(name: &str, list: &str) -> Vec<usize> {
        let cards = [(0x10de, "c1"), (0x10de, "3b"), (0x10de, "86"), (0x1002, "01"), (0x10005, "")]
            .map(|(vendor, bus)| Card { vendor, bus: bus.into() });
        let variable = |asked: &str| (asked == name).then(|| list.into());
        let withheld = withheld_by(&cards, variable, |card| Some(format!("GPU-{}00-ab", card.bus)));
        (0..cards.len()).filter(|&place| withheld[place].is_none()).collect()
    }

    #[test]
    fn a_job_keeps_to_the_cards_that_its_scheduler_lists() {
        assert_eq!(allowed("PATH", ""), [0, 1, 2, 3, 4]);
        assert_eq!(allowed("CUDA_VISIBLE_DEVICES", "0"), [1, 3, 4]);
        assert_eq!(allowed("CUDA_VISIBLE_DEVICES", "2, 1"), [0, 2, 3, 4]);
        assert_eq!(allowed("CUDA_VISIBLE_DEVICES", "1,-1,0"), [2, 3, 4]);
        assert_eq!(allowed("CUDA_VISIBLE_DEVICES", "GPU-c1,GPU-8600-ab"), [0, 2, 3, 4]);
        for none in ["", "-1", "NoDevFiles", "3", "MIG-c100"] {
            assert_eq!(allowed("CUDA_VISIBLE_DEVICES", none), [3, 4], "{none}");
        }
        assert_eq!(allowed("ROCR_VISIBLE_DEVICES", ""), [0, 1, 2, 4]);
    }
}
