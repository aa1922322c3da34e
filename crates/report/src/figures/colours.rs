//! Colours that stay apart under the common kinds of colour blindness: Okabe and Ito's, then some
//! of Paul Tol's.

pub const INK: &str = "#1c2430";
pub const MUTED: &str = "#566170";
pub const GRID: &str = "#dde2e8";
pub const WHITE: &str = "#ffffff";
/// For what is not a topic.
pub const NEUTRAL: &str = "#44546a";
pub const FAINT: &str = "#a9b3c1";

const TOPICS: [u32; 12] = [
    0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0xf0e442, 0x332288, 0x999933,
    0x882255, 0x44aa99, 0x888888,
];

/// For what is not a topic. The first few differ in lightness too, so that thin lines stay apart.
const LEVELS: [u32; 12] = [
    0x004488, 0xd99a1e, 0xbb4455, 0x44aa99, 0x333333, 0x77bbee, 0x999933, 0xaa4499, 0xee99aa,
    0x117733, 0xbbbbbb, 0x661100,
];

fn blend(from: u32, to: u32, share: f64) -> String {
    let channel = |shift: u32| {
        (f64::from(from >> shift & 255) * (1.0 - share) + f64::from(to >> shift & 255) * share)
            .round() as u8
    };
    format!("#{:02x}{:02x}{:02x}", channel(16), channel(8), channel(0))
}

/// Past twelve they come round again, paler and then darker, and the topic's number has to tell
/// them apart.
pub fn topic_colour(index: usize) -> String {
    let (towards, share) = [(0, 0.0), (0xffffff, 0.55), (0, 0.4)][index / TOPICS.len() % 3];
    blend(TOPICS[index % TOPICS.len()], towards, share)
}

/// A topic's colour, dark enough for a line on white.
pub fn topic_ink(index: usize) -> String {
    blend(TOPICS[index % TOPICS.len()], 0, 0.2)
}

/// For a level of a covariate, or anything else that is not a topic.
pub fn level_colour(index: usize) -> String {
    blend(LEVELS[index % LEVELS.len()], 0, 0.0)
}

/// Pale enough for lines to be drawn on.
pub fn period_colour(index: usize) -> String {
    const PERIODS: [u32; 4] = [0xd9dde3, 0xfaeebf, 0xd5ecdf, 0xf3dbe8];
    blend(PERIODS[index % PERIODS.len()], 0, 0.0)
}

/// From 0 to 1, by lightness alone.
pub fn shade(value: f64) -> String {
    blend(0xf4f6f9, 0x1b2a41, value.clamp(0.0, 1.0))
}

/// From 0 to 1, from yellow to dark blue. Unlike [`shade`], no part of it is lost on white.
pub fn gradient(value: f64) -> String {
    blend(0xf2c744, 0x1b2a6b, value.clamp(0.0, 1.0))
}

/// From -1 to 1, from blue through white to red.
pub fn diverging(value: f64) -> String {
    blend(
        0xf7f7f7,
        if value < 0.0 { 0x2166ac } else { 0xb2182b },
        value.abs().min(1.0),
    )
}

/// For text on top of `colour`.
pub fn ink_on(colour: &str) -> &'static str {
    let value = u32::from_str_radix(&colour[1..], 16).unwrap_or(0);
    if 299 * (value >> 16) + 587 * (value >> 8 & 255) + 114 * (value & 255) > 135_000 {
        INK
    } else {
        WHITE
    }
}
