//! A tensor as long CSV, made a piece at a time as the client reads it.

use std::io;
use std::sync::Arc;

use engine::internals::TensorInternals;
use engine::spreadsheet::guarded;
use engine::tensor::Tensor;

const ROWS_PER_CHUNK: usize = 4096;

pub struct Chunks {
    tensor: Arc<Tensor>,
    /// The next nonzero to write, and its cell.
    position: usize,
    cell: usize,
    /// For each mode, which labels have been in a row. `None` once all is written.
    is_seen: Option<[Vec<bool>; 3]>,
}

impl Chunks {
    pub fn of(tensor: Arc<Tensor>) -> Self {
        Self {
            is_seen: Some(tensor.shape().map(|size| vec![false; size])),
            tensor,
            position: 0,
            cell: 0,
        }
    }

    fn write_chunk(&mut self, mut is_seen: [Vec<bool>; 3]) -> io::Result<Vec<u8>> {
        let tensor = &self.tensor;
        let mut writer = csv::Writer::from_writer(Vec::new());
        let modes = tensor.modes();
        if self.position == 0 {
            writer.write_record(
                modes
                    .iter()
                    .map(|mode| guarded(&mode.name).into_owned())
                    .chain(["count".into()]),
            )?;
        }
        let mut write = |index: [usize; 3], value: f64| {
            let value = if value < 1e-6 && value > 0.0 {
                format!("{value:e}")
            } else {
                value.to_string()
            };
            let [first, second, token] =
                [0, 1, 2].map(|axis| guarded(&modes[axis].labels[index[axis]]));
            writer.write_record([&*first, &second, &token, &value])
        };
        let end = tensor.nonzeros().min(self.position + ROWS_PER_CHUNK);
        for position in std::mem::replace(&mut self.position, end)..end {
            self.cell += usize::from(position == tensor.cells()[self.cell].span().end);
            let cell = &tensor.cells()[self.cell];
            let index = [
                cell.index(0),
                cell.index(1),
                tensor.tokens()[position] as usize,
            ];
            (0..3).for_each(|axis| is_seen[axis][index[axis]] = true);
            write(index, tensor.values()[position])?;
        }
        if end < tensor.nonzeros() {
            self.is_seen = Some(is_seen);
        } else {
            for (axis, is_seen) in is_seen.iter().enumerate() {
                for label in (0..is_seen.len()).filter(|&label| !is_seen[label]) {
                    write(
                        std::array::from_fn(|at| if at == axis { label } else { 0 }),
                        0.0,
                    )?;
                }
            }
        }
        writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

impl Iterator for Chunks {
    type Item = io::Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.is_seen.take().map(|is_seen| self.write_chunk(is_seen))
    }
}
