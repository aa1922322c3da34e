//! Step 6: the core, `G = S . (V1, V2, diag(q0) V3)`, clipped to the simplex (section 2.3).

use ndarray::{Array3, Axis};

use super::memberships::Memberships;
use super::topics::Topics;
use crate::methods::context::Context;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::tucker_product;
use crate::phrase::counted;
use crate::warning::WarningCode;

pub fn recover(
    s: &Array3<f64>,
    [first, second]: &[Memberships; 2],
    topics: &Topics,
    context: &mut Context,
) -> Array3<f64> {
    let vertices = [&first.vertices, &second.vertices, &topics.vertices];
    let mut core = tucker_product(s.view(), vertices.map(|matrix| matrix.view()));
    let emptied = clip_to_simplex(&mut core, Axis(2));
    if emptied > 0 {
        let pairs = counted(emptied, "pair");
        let detail = format!(
            "{pairs} of groups had no positive weight in the core and got equal ones: lower the \
             ranks"
        );
        context.warn(WarningCode::UniformCore, detail);
    }
    core
}
