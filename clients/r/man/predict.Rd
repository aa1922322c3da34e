\name{predict.tensortopics_fit}
\alias{predict.tensortopics_fit}
\alias{predict.tensortopics_ordination}
\alias{predict.tensortopics_outcome}
\title{Predict cells, new subjects and new samples}
\description{
Without \code{newdata}, it gives what the model expects in any cell, sampled or not. With it, it
places new subjects or new samples in a result that stays as it is, or gives the outcomes of new
subjects: the probability of each class, or a value with its range.
}
\usage{
\method{predict}{tensortopics_fit}(object, newdata = NULL, type = NULL, ..., mode = 1)
\method{predict}{tensortopics_ordination}(object, newdata, ...)
\method{predict}{tensortopics_outcome}(object, newdata, ...)
}
\arguments{
\item{object}{A result of \code{\link{fit}}, \code{\link{ordination}} or \code{\link{outcome}}.}
\item{newdata}{Counts in any form that \code{\link{fit}} takes. They are read as the first were,
  unless you name their columns.}
\item{type}{Without \code{newdata}: \code{"mixtures"} of topics, or the likeliest \code{"tokens"},
  which also draw on the subject's other samples. With it: \code{"memberships"} of its labels, or
  the \code{"mixtures"} of its samples. The default is the first of each.}
\item{...}{Without \code{newdata}: the labels \code{mode1} and \code{mode2}, of which the second can
  be any time, and \code{top}. With it: \code{metadata}, \code{taxonomy}, \code{part} and the
  options of an upload.}
\item{mode}{Whose memberships to give: 1 for new subjects, or 2 for new times.}
}
\value{A data frame.}
