//! From values to places along one direction.

#[derive(Clone, Copy)]
pub struct Scale {
    values: [f64; 2],
    pub places: [f64; 2],
    is_log: bool,
}

impl Scale {
    pub fn exact(values: [f64; 2], places: [f64; 2]) -> Self {
        Self {
            values,
            places,
            is_log: false,
        }
    }

    /// With a little room around the values.
    pub fn around(values: impl IntoIterator<Item = f64>, places: [f64; 2]) -> Self {
        let finite = values
            .into_iter()
            .filter(|value| value.is_finite())
            .map(|value| [value; 2]);
        let [low, high] = finite
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([0.0, 1.0]);
        let margin = if high - low > 1e-9 * high.abs() + 1e-100 {
            0.05 * (high - low)
        } else {
            0.05 * high.abs().max(1.0)
        };
        Self::exact([low - margin, high + margin], places)
    }

    pub fn logarithmic(values: impl IntoIterator<Item = f64>, places: [f64; 2]) -> Self {
        Self {
            is_log: true,
            ..Self::around(values.into_iter().map(f64::log10), places)
        }
    }

    /// A value beyond either end is at that end.
    pub fn at(self, value: f64) -> f64 {
        self.place(self.along(value).clamp(0.0, 1.0))
    }

    /// The same for something that is clipped, and may run far past the ends.
    pub fn beyond(self, value: f64) -> f64 {
        self.place(self.along(value).clamp(-100.0, 100.0))
    }

    fn along(self, value: f64) -> f64 {
        let [low, high] = self.values;
        (if self.is_log { value.log10() } else { value } - low) / (high - low)
    }

    fn place(self, along: f64) -> f64 {
        self.places[0] + (self.places[1] - self.places[0]) * along
    }

    pub fn length(self) -> f64 {
        (self.places[1] - self.places[0]).abs()
    }

    /// Up to about `count` round values, but at least the two that it takes to read a scale.
    pub fn ticks(self, count: f64) -> Vec<f64> {
        let tries = [1.0, 1.5, 2.5].map(|more| self.round_values(more * count));
        let enough = tries.iter().find(|ticks| ticks.len() >= 2);
        enough.unwrap_or(&tries[0]).clone()
    }

    fn round_values(self, count: f64) -> Vec<f64> {
        let [low, high] = self.values;
        if self.is_log && high - low > 0.7 {
            let multiples = if high - low > 2.2 {
                &[1.0][..]
            } else {
                &[1.0, 2.0, 5.0]
            };
            let stride = ((high - low) / count).ceil();
            let powers = (low.floor() as i32..=high.ceil() as i32).step_by(stride as usize);
            let all = powers.flat_map(|power| {
                multiples
                    .iter()
                    .map(move |multiple| multiple * 10f64.powi(power))
            });
            return all
                .filter(|value| (low..=high).contains(&value.log10()))
                .collect();
        }
        let [low, high] = if self.is_log {
            self.values.map(|log| 10f64.powf(log))
        } else {
            self.values
        };
        let rough = (high - low) / count;
        let power = 10f64.powf(((high - low) / count).log10().floor());
        let step = power
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|multiple| multiple * power >= rough * 0.999)
                .unwrap_or(10.0);
        ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .map(|at| at as f64 * step)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_has_two_ticks_wherever_it_lies() {
        for (low, high) in [(-4.5, 4.5), (-0.9, 4.9), (0.0, 0.19), (101.0, 109.0)] {
            for count in [2.0, 4.0] {
                let ticks = Scale::exact([low, high], [0.0, 100.0]).ticks(count);
                assert!((2..=5).contains(&ticks.len()), "{ticks:?}");
            }
        }
    }
}
