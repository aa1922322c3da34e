\name{analyses}
\alias{stability}
\alias{associations}
\alias{alignment}
\alias{comparison}
\alias{resolution}
\alias{rank_search}
\alias{ordination}
\alias{outcome}
\alias{replication}
\title{How far to trust a fit, and what it goes with}
\description{
\code{stability} asks whether each topic comes back in other subjects, and gives intervals.
\code{associations} tests covariates, keeping each subject's samples together. \code{alignment}
follows the topics as their number rises. \code{comparison} and \code{resolution} set the methods
side by side, and \code{rank_search} cross-validates ranks. \code{ordination} places each subject as
a point, and \code{outcome} asks whether the samples predict something about each. Those two need
no fit. \code{replication} asks whether the topics are those of another fit.
}
\usage{
stability(x, ...)
associations(x, covariates, ...)
alignment(x, ...)
comparison(x, ...)
resolution(x, ...)
rank_search(x, ...)
replication(x, other)
ordination(x, ..., metadata = NULL, taxonomy = NULL, server = NULL, key = NULL,
           progress = interactive())
outcome(x, outcome, ..., metadata = NULL, taxonomy = NULL, server = NULL, key = NULL,
        progress = interactive())
}
\arguments{
\item{x}{A result of \code{\link{fit}}. \code{associations} also takes an ordination, and
  \code{ordination} and \code{outcome} also take data.}
\item{other}{Another fit, or anything else that \code{topics_from} takes in \code{\link{fit}}.}
\item{outcome}{The name of a column of the metadata that has one value for each subject.}
\item{covariates}{A formula such as \code{~ diet * day}, or the names of its terms.}
\item{...}{The analysis's own fields, such as \code{trials = 20}, \code{target = "samples"},
  \code{smooth = "day"} or \code{reference = c(diet = "western")}.}
\item{metadata, taxonomy, server, key, progress}{As for \code{\link{fit}}, where \code{x} is data.}
}
\value{A result for \code{print}, \code{summary}, \code{plot} and \code{\link{result_table}}.}
