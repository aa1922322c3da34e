//! Vertex hunting: the corners of a cloud of points, and each point as a blend of them.

mod archetypes;
mod sketch;

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::methods::context::Context;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::{inverse, symmetric_eigen};
use crate::numeric::simd::{Padded, add_scaled, dot, vectorized};
use crate::warning::WarningCode;
use crate::{Control, FitError, VertexHunting};

pub struct Simplex {
    /// The rows of the cloud that are the vertices, or are nearest to them.
    pub anchors: Vec<usize>,
    /// The paper's V*, K x K.
    pub vertices: Array2<f64>,
    /// The paper's Omega, n x K, clipped at zero, with rows that sum to 1.
    pub weights: Array2<f64>,
    /// Points with no positive weight, which were given equal ones.
    pub unplaced: usize,
}

impl Simplex {
    fn new(
        points: ArrayView2<f64>,
        vertices: Array2<f64>,
        anchors: Vec<usize>,
    ) -> Result<Self, FitError> {
        let mut weights = points.dot(&inverse(vertices.view())?);
        let unplaced = clip_to_simplex(&mut weights, Axis(1));
        Ok(Self {
            anchors,
            vertices,
            weights,
            unplaced,
        })
    }

    /// `points` (n x K) must span all K dimensions. With `trust`, each point is drawn towards the
    /// origin by its factor for the search, so that a doubtful one is a vertex only if no other
    /// will do.
    pub fn by_projection(
        points: ArrayView2<f64>,
        trust: Option<&Array1<f64>>,
        control: &Control,
    ) -> Result<Self, FitError> {
        let anchors = match trust {
            Some(trust) => successive_projection(
                (&points * &trust.view().insert_axis(Axis(1))).view(),
                control,
            )?,
            None => successive_projection(points, control)?,
        };
        Self::new(points, points.select(Axis(0), &anchors), anchors)
    }
}

/// The simplex of a mode by the fit's own way of hunting. The arguments are those of
/// [`Simplex::by_projection`].
pub fn hunt(
    points: ArrayView2<f64>,
    trust: Option<Array1<f64>>,
    mode: usize,
    context: &mut Context,
) -> Result<Simplex, FitError> {
    let control = context.control;
    let projected = Simplex::by_projection(points, trust.as_ref(), control)?;
    if context.hunting == VertexHunting::Spa || points.ncols() == 1 {
        return Ok(projected);
    }
    let is_trusted = |row: &usize| {
        trust.as_ref().is_none_or(|trust| trust[*row] == 1.0) || projected.anchors.contains(row)
    };
    let rows: Vec<usize> = (0..points.nrows()).filter(is_trusted).collect();
    let cloud = points.select(Axis(0), &rows);
    let vertices = match context.hunting {
        VertexHunting::Archetypal => Some(archetypes::find(
            cloud.view(),
            projected.vertices.clone(),
            control,
        )?),
        _ => among_centres(cloud.view(), mode, context)?,
    };
    match vertices {
        Some(vertices) if spans_its_space(vertices.view())? => {
            let anchors =
                crate::numeric::kmeans::nearest_rows(cloud.view(), vertices.view(), control)?;
            Simplex::new(
                points,
                vertices,
                anchors.into_iter().map(|row| rows[row]).collect(),
            )
        }
        _ => {
            let detail = format!(
                "in mode {mode}, the vertices that `vertex_hunting` found span fewer dimensions \
                 than the rank, so successive projection chose them: lower the rank"
            );
            context.warn(WarningCode::VertexHuntingReplaced, detail);
            Ok(projected)
        }
    }
}

/// `None` if the centres are too flat to hold a simplex.
fn among_centres(
    cloud: ArrayView2<f64>,
    mode: usize,
    context: &mut Context,
) -> Result<Option<Array2<f64>>, FitError> {
    let centres = sketch::centres(cloud, context.seed, context.control)?;
    if !spans_its_space(centres.view())? {
        return Ok(None);
    }
    let mut chosen = successive_projection(centres.view(), context.control)?;
    let mut is_finished = true;
    if context.hunting == VertexHunting::Svs {
        (chosen, is_finished) = sketch::best_subset(centres.view(), chosen, context.control)?;
    }
    if !is_finished {
        let detail = format!(
            "in mode {mode}, the rank is too high for `svs` to finish its search: it kept the \
             best so far"
        );
        context.warn(WarningCode::SearchCutShort, detail);
    }
    Ok(Some(centres.select(Axis(0), &chosen)))
}

fn spans_its_space(points: ArrayView2<f64>) -> Result<bool, FitError> {
    let (spectrum, _) = symmetric_eigen(points.t().dot(&points).view())?;
    Ok(spectrum.iter().all(|&value| value > 1e-13 * spectrum[0]))
}

/// Takes the longest row, projects its direction out of all rows, and repeats K times.
pub fn successive_projection(
    points: ArrayView2<f64>,
    control: &Control,
) -> Result<Vec<usize>, FitError> {
    let mut residuals = Padded::from_array(points);
    let width = residuals.width();
    let mut chosen = Vec::new();
    let mut direction = residuals.row(0).to_vec();
    let mut squared_length = f64::INFINITY;
    for _ in 0..points.ncols() {
        control.check()?;
        let mut longest = (0, 0.0);
        let scale = -squared_length.recip();
        vectorized!(|simd| for (index, row) in
            residuals.quads_mut().chunks_exact_mut(width).enumerate()
        {
            add_scaled(simd, row, &direction, dot(simd, row, &direction) * scale);
            let length = dot(simd, row, row);
            if length > longest.1 {
                longest = (index, length);
            }
        });
        if longest.1 == 0.0 || chosen.contains(&longest.0) {
            return Err(FitError::Numerical(
                "the points span fewer dimensions than the rank".into(),
            ));
        }
        chosen.push(longest.0);
        direction = residuals.row(longest.0).to_vec();
        squared_length = longest.1;
    }
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::data::Mode;
    use crate::numeric::hull::nearest_blend;
    use crate::testing::{largest_gap, random_matrix};

    #[test]
    fn finds_the_corners_and_the_blends() {
        let weights = array![[0.5, 0.5], [0.0, 1.0], [0.2, 0.8], [1.0, 0.0]];
        let simplex = Simplex::by_projection(
            weights.dot(&array![[3.0, 1.0], [1.0, 2.0]]).view(),
            None,
            &Control::default(),
        )
        .unwrap();
        assert_eq!(simplex.anchors, [3, 1]);
        assert!(largest_gap(&simplex.weights, &weights) < 1e-14);
    }

    /// Points of the unit simplex, two thirds of them at its corners, with noise.
    fn noisy_cloud(count: usize, rank: usize) -> Array2<f64> {
        let mut points = random_matrix(count, rank, 1);
        for row in (0..count).filter(|row| row % 3 > 0) {
            points
                .row_mut(row)
                .assign(&Array2::eye(rank).row(row / 3 % rank));
        }
        clip_to_simplex(&mut points, Axis(1));
        points + (random_matrix(count, rank, 2) - 0.5) * 0.1
    }

    fn hunted(points: &Array2<f64>, hunting: VertexHunting) -> (Simplex, Vec<crate::Warning>) {
        let control = Control::default();
        let modes = Mode::numbered([1; 3]);
        let context = &mut Context {
            control: &control,
            modes: &modes,
            hunting,
            seed: 0,
            must_bridge_times: false,
            warnings: Vec::new(),
        };
        (
            hunt(points.view(), None, 1, context).unwrap(),
            std::mem::take(&mut context.warnings),
        )
    }

    #[test]
    fn averaging_finds_noisy_corners_better_than_projection() {
        let points = noisy_cloud(3000, 3);
        let error = |hunting| {
            let vertices = hunted(&points, hunting).0.vertices;
            (vertices.round() - &vertices).abs().sum()
        };
        for hunting in [VertexHunting::Svs, VertexHunting::SvsSpa] {
            assert!(
                error(hunting) < 0.8 * error(VertexHunting::Spa),
                "{hunting:?}"
            );
        }
    }

    #[test]
    fn the_search_finds_the_subset_that_leaves_no_centre_far() {
        let centres = random_matrix(9, 3, 5);
        let cost = |subset: &[usize]| {
            let vertices = centres.select(Axis(0), subset);
            centres
                .rows()
                .into_iter()
                .map(|row| nearest_blend(vertices.view(), row).squared_distance)
                .fold(0.0, f64::max)
        };
        let (best, _) =
            sketch::best_subset(centres.view(), vec![0, 1, 2], &Control::default()).unwrap();
        assert!((0..729).all(|n| cost(&[n % 9, n / 9 % 9, n / 81]) >= cost(&best) - 1e-12));
    }

    #[test]
    fn the_search_ends_at_a_high_rank_and_says_so() {
        let (simplex, warnings) = hunted(&noisy_cloud(900, 80), VertexHunting::Svs);
        assert!(simplex.anchors.len() == 80 && warnings[0].code == "search_cut_short");
    }

    #[test]
    fn each_sweep_of_archetypal_analysis_lowers_the_residual() {
        let points = noisy_cloud(300, 4);
        let control = Control::default();
        let mut archetypes = points.select(Axis(0), &[0, 3, 6, 9]);
        let residuals: Vec<f64> = (0..30)
            .map(|_| archetypes::sweep(points.view(), &mut archetypes, &control).unwrap())
            .collect();
        assert!(
            residuals.is_sorted_by(|a, b| *a >= b - 1e-9) && residuals[29] < 0.01 * residuals[0]
        );
        assert!(largest_gap(&archetypes.round(), &archetypes) < 0.06);
    }
}
