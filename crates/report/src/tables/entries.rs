//! A tensor as long CSV.

use std::io;

use engine::data::Tensor;
use engine::spreadsheet::guarded;

/// A label with no counts gets one row with a count of 0.
pub fn write(tensor: &Tensor, out: impl io::Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let modes = tensor.modes();
    let names = modes.iter().map(|mode| guarded(&mode.name).into_owned());
    let sample = tensor.sample_name(0).map(|_| "sample".into());
    writer.write_record(names.chain(["count".into()]).chain(sample))?;
    let mut write = |index: [usize; 3], value: f64, sample: Option<&str>| {
        let value = if value < 1e-6 && value > 0.0 {
            format!("{value:e}")
        } else {
            value.to_string()
        };
        let [first, second, token] =
            [0, 1, 2].map(|axis| guarded(&modes[axis].labels[index[axis]]));
        let sample = sample.map(guarded);
        writer.write_record(
            [&*first, &second, &token, &value]
                .into_iter()
                .chain(sample.as_deref()),
        )
    };
    let mut is_seen = tensor.shape().map(|size| vec![false; size]);
    let names = (tensor.cells().iter().enumerate())
        .flat_map(|(at, cell)| cell.span().map(move |_| tensor.sample_name(at)));
    for ((index, value), sample) in tensor.entries().zip(names) {
        (0..3).for_each(|axis| is_seen[axis][index[axis]] = true);
        write(index, value, sample)?;
    }
    for (axis, is_seen) in is_seen.iter().enumerate() {
        for label in (0..is_seen.len()).filter(|&label| !is_seen[label]) {
            let index = std::array::from_fn(|at| if at == axis { label } else { 0 });
            let nobody = tensor
                .sample_name(0)
                .map(|_| format!("no counts {axis}.{label}"));
            write(index, 0.0, nobody.as_deref())?;
        }
    }
    writer.flush()
}
