//! The search for ranks: first the topics, then the groups.

use super::candidate::Candidate;
use super::directions;
use super::groups::{self, Groups, Options};
use super::holdout::{self, is_of_single_cells};
use super::recurrence::{Recurrence, told_apart};
use super::sample::{self, Enough};
use super::sorted::Sorted;
use super::tally::Tally;
use super::topics::{self, TopicCandidate, Trying};
use crate::data::Size;
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::data::effects::{self, PLAIN_EFFECT};
use crate::fit::checked::Checked;
use crate::fit::estimate::unscored;
use crate::methods::em::guide::Guide;
use crate::model::placement;
use crate::model::ranks::check_ranks;
use crate::{Control, FitError, Method, Mode, Warning};

/// How many groups an open mode has while something else is chosen, and an open part.
const GENEROUS: [usize; 2] = [4, 2];
/// Groups are chosen on a sample of a study with more subjects and cells than these, and than so
/// many cells for each time. With fewer subjects, a small group could be missed.
const AMPLE_SUBJECTS: usize = 500;
const AMPLE_CELLS: usize = 6000;
const CELLS_A_TIME: usize = 50;
/// A quick search holds out no more folds than it takes to score so many cells.
const AMPLE_HELD_OUT: usize = 1000;
/// A search without a grid seldom tries more.
const USUAL_CANDIDATES: usize = 50;

/// How to search.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// Into how many parts the cells are cut.
    pub folds: usize,
    /// Whether a large study may be searched on some of its subjects, and some of the folds.
    pub is_quick: bool,
    pub min_gain: f64,
    /// For each mode the ranks to try, in rising order.
    pub grid: Option<&'a [Vec<usize>; 3]>,
}

impl Plan<'_> {
    pub const AUTO: Self = Self {
        folds: 5,
        is_quick: true,
        min_gain: 0.02,
        grid: None,
    };
}

pub struct Found {
    pub ranks: PerAxis<usize>,
    /// Which of those it was free to choose.
    pub was_open: PerAxis<bool>,
    pub topics: Vec<TopicCandidate>,
    pub candidates: Vec<Candidate>,
    /// For each axis but the topics.
    pub effects: Vec<Option<f64>>,
    /// The size of each fold that was held out.
    pub folds: Vec<usize>,
    /// Unless all were used.
    pub sampled_subjects: Option<usize>,
    /// Of the fits on the way, counted.
    pub warnings: Vec<Warning>,
}

/// The ranks belong to the data, so the method that finds them best and soonest chooses for all.
fn judge_for(params: &Checked) -> Checked {
    match params.method == Method::default() {
        true => params.clone(),
        false => params.by_default_method().without_smoothing(),
    }
}

/// Beside the tensor, for a grid of so many `candidates`.
pub fn bytes(params: &Checked, size: Size, candidates: usize) -> f64 {
    let (judge, own) = (judge_for(params), Sorted::size(size));
    let mixtures = own.column_bytes(4 * judge.load(own).topics() as usize);
    Sorted::bytes(size)
        + Recurrence::bytes(&judge, own).max(directions::bytes(own))
        + mixtures
        + own.column_bytes(USUAL_CANDIDATES + candidates)
}

/// Chooses the ranks that are `auto` in the parameters that were `asked` for.
pub fn run(
    corpus: &Corpus,
    modes: &[Mode; 3],
    asked: &Checked,
    plan: Plan,
    control: &Control,
) -> Result<Found, FitError> {
    let mut params = judge_for(asked).with_guide(None);
    if params.timeline(modes).is_none() {
        // Categories might look like times in another order.
        params = params.without_smoothing();
    }
    let study = Sorted::of(corpus, modes, &params);
    let (corpus, modes, last) = (&study.corpus, &study.modes, params.by_axis.topics());
    let facets = params.facets(modes);
    let is_open = params.is_auto.with(|at| {
        let is_closed = |facet| is_of_single_cells(facet, corpus, modes, &params);
        params.is_auto[at] && !facets.get(at).is_some_and(is_closed)
    });
    let effects = effects::z_scores(
        corpus,
        &facets,
        study.timeline.as_ref(),
        params.seed,
        control,
    )?;
    let options = |(at, facet): (usize, &Facet)| Options {
        ranks: match plan.grid {
            Some(grid) if is_open[at] => grid[at].clone(),
            Some(grid) => vec![grid[at][0]],
            None if is_open[at] => groups::ladder(facet, corpus),
            None => vec![params.by_axis[at]],
        },
        is_plain: effects[at].is_some_and(|z| z > PLAIN_EFFECT),
    };
    let options: Vec<Options> = facets.iter().enumerate().map(options).collect();
    let generous = &params.at(generous(params.by_axis, &options));
    let trying = Trying::new(&study, generous, control)?;
    let mut tally = Tally::of_many_ranks();

    let mut ranks = generous.by_axis;
    let mut tried = Vec::new();
    if is_open[last] {
        let listed = plan.grid.map(|grid| &grid[2][..]);
        if let Some(recurrence) = Recurrence::new(&study, params.draws, params.seed) {
            let control = &control.part(None, 0.0..0.7);
            tried = trying.candidates(listed, &recurrence, &mut tally, control)?;
        }
        // Seeded topics need one more, for whatever is not theirs.
        let count = count_of_topics(&tried, &options, listed).max(asked.led_topics() + 1);
        ranks[last] = count.min(corpus.shape[2]).max(asked.led_topics());
    }
    let mut found = Found {
        ranks: ranks.with(|at| options.get(at).map_or(ranks[at], |own| own.ranks[0])),
        was_open: is_open,
        topics: tried,
        candidates: Vec::new(),
        effects,
        folds: Vec::new(),
        sampled_subjects: study.sampled_subjects,
        warnings: Vec::new(),
    };
    if !asked.method.has_free_ranks() {
        let rank = ranks[last].min(corpus.shape[0]).min(corpus.shape[1]);
        found.ranks = ranks.with(|_| rank);
    } else if ranks[last] > 1 && options.iter().any(Options::allows_groups) {
        let control = &control.part(None, 0.7..1.0);
        let guide = asked.guide.as_ref().map(|guide| Guide {
            topics: study.by_token(guide.topics.view()),
            leads: guide.leads.clone(),
            groups: None,
        });
        let of_topics = &trying.params(ranks[last]).with_guide(guide);
        found.add_groups(
            &study,
            [&generous.at(ranks), of_topics],
            &options,
            plan,
            &mut tally,
            control,
        )?;
    }
    if is_open[last] && plan.grid.is_none() && !asked.allows_own_mixtures() {
        found.ranks[last] = found.ranks[last]
            .min(found.ranks.others(last))
            .max(asked.led_topics());
    }
    tally.report(&mut found.warnings);
    Ok(found)
}

/// It is one of the `listed`, if any are.
fn count_of_topics(
    tried: &[TopicCandidate],
    options: &[Options],
    listed: Option<&[usize]>,
) -> usize {
    // Labels that plainly differ need two topics to differ in.
    let has_effect = options
        .iter()
        .any(|own| own.is_plain && own.allows_groups());
    let wanted = topics::chosen(tried).max(1 + usize::from(has_effect));
    let listed = listed.unwrap_or_default();
    let allowed = listed.iter().find(|&&count| count >= wanted);
    allowed.or(listed.last()).copied().unwrap_or(wanted)
}

/// The `asked` ranks, with room on each axis for the groups that most studies have.
fn generous(asked: PerAxis<usize>, options: &[Options]) -> PerAxis<usize> {
    let up_to = |most: &dyn Fn(usize) -> usize| {
        asked.with(|at| {
            options.get(at).map_or(asked[at], |own| {
                let within = own.ranks.iter().rfind(|&&rank| rank <= most(at));
                *within.unwrap_or(&own.ranks[0])
            })
        })
    };
    let wanted = up_to(&|at| GENEROUS[usize::from(asked.is_split(asked.place(at).0))]);
    match check_ranks(wanted.products(), [usize::MAX; 3]) {
        Ok(()) => wanted,
        Err(_) => up_to(&|_| 1),
    }
}

impl Found {
    /// Starts from some `generous` ranks. The mixtures are those of a fit with the parameters
    /// `of_topics`.
    fn add_groups(
        &mut self,
        study: &Sorted,
        [generous, of_topics]: [&Checked; 2],
        options: &[Options],
        plan: Plan,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<(), FitError> {
        let Sorted { corpus, modes, .. } = study;
        let mut cells = corpus.cells.to_vec();
        if plan.is_quick {
            let enough = Enough {
                subjects: AMPLE_SUBJECTS,
                cells: AMPLE_CELLS.max(CELLS_A_TIME * corpus.shape[1]),
                nonzeros: 0,
            };
            let sampled = sample::thin(
                &mut cells,
                &Facet::of_subjects(&modes[0]),
                enough,
                generous.seed,
            );
            self.sampled_subjects = sampled.or(self.sampled_subjects);
        }
        let corpus = &corpus.with_cells(cells);
        let mut folds = holdout::folds(corpus, modes, plan.folds, generous);
        if folds.is_empty() {
            return match options.iter().all(|own| own.ranks.len() == 1) {
                true => Ok(()),
                false => Err(holdout::none_to_spare()),
            };
        }
        if plan.is_quick {
            folds.truncate(AMPLE_HELD_OUT.div_ceil(folds[0].len()));
        }
        let (fit, _) = unscored(
            corpus,
            modes,
            of_topics,
            None,
            &control.part(None, 0.0..0.2),
        )?;
        let topics = fit.model.factors[2].view();
        let used = told_apart(&fit.shares[2], fit.ranks.products(), true);
        let mixtures = placement::roughly(
            corpus,
            topics,
            &used,
            placement::SLIGHT_PRIOR,
            generous.draws,
            control,
        )?;
        let mut groups = Groups {
            mixtures: &groups::of_mixtures(corpus, mixtures.view(), generous.draws),
            modes,
            params: &generous.for_mixtures(),
            folds: &folds,
            min_gain: plan.min_gain,
            tried: Vec::new(),
            tally,
            control: &control.part(None, 0.2..1.0),
        };
        self.ranks = groups.choose(generous.by_axis, options)?;
        if plan.grid.is_some() {
            let [firsts, seconds] = [0, 1].map(|at| &options[at].ranks);
            for (&k1, &k2) in firsts
                .iter()
                .flat_map(|k1| seconds.iter().map(move |k2| (k1, k2)))
            {
                groups.attempt([k1, k2, generous.ranks[2]].into())?;
            }
        }
        self.candidates = groups.candidates(self.ranks)?;
        self.folds = folds.iter().map(Vec::len).collect();
        Ok(())
    }
}
