\name{fit}
\alias{fit}
\alias{tensortopics}
\title{Find the topics in counts that have two indexes}
\description{
Fits the tensor topic model to counts such as subject by day by bacterium. The work is done by the
\command{tensor-topics} program, whose manual explains every option.
}
\usage{
fit(x, ..., ranks = "auto", metadata = NULL, taxonomy = NULL, measurements = NULL,
    server = NULL, key = NULL, progress = interactive())
}
\arguments{
\item{x}{A data frame, long or wide; a \code{phyloseq} object; a \code{SummarizedExperiment} or
  one of its subclasses, such as a \code{TreeSummarizedExperiment}; a matrix with samples in its
  rows; an array of three dimensions with the tokens last; or the paths of files.}
\item{...}{Any option of an upload or field of a fit, such as \code{mode1 = "subject"},
  \code{mode2 = "day"}, \code{taxonomy_rank = "genus"}, \code{where = list(site = "gut")} or
  \code{holdout = 0.1}. \code{assay} picks that of a \code{SummarizedExperiment}. The default is
  \code{"counts"} if there is one, and otherwise the first. \code{topics_from} gives topics to hold
  fixed, or with \code{topics_move = TRUE} to start from: a fit, the path of a result or of a table,
  or a matrix with a row for each token. \code{seed_tokens = list(pets = "CAT FOOD")} seeds some.}
\item{ranks}{The numbers of groups in modes 1 and 2 and of topics, any or all of which can be
  \code{"auto"}. \code{list(c(3, 2), 4, 5)} has one for each column of a combined mode.}
\item{metadata}{A data frame or a path, with a row for each sample. Its other columns become
  covariates.}
\item{taxonomy}{A data frame, a matrix or a path, with a lineage for each token.}
\item{measurements}{A data frame, a matrix or a path, with other numbers for the same samples, such
  as metabolites. \code{\link{associations}} tests them with \code{target = "measurements"}.}
\item{server}{The address of a service. Without one, a private server runs until R ends. Its program
  is the one in the environment variable \env{TENSOR_TOPICS_BINARY}, or on the \env{PATH}.}
\item{key}{The API key for that service. The default is \env{TENSOR_TOPICS_KEY}.}
\item{progress}{Whether to show how far the job has got.}
}
\details{
A refusal is an error of the class \code{tensortopics_error}. Whatever was dropped, merged or
assumed is a warning of the class \code{tensortopics_warning}. Both have a stable \code{code} and a
\code{detail}.
}
\value{
A list of the class \code{tensortopics_fit}. \code{factors} holds three matrices: the memberships of
modes 1 and 2, whose rows sum to 1, and the topics, whose columns do. \code{core} has the topic
mixture of each pair of groups, \code{topics} the top tokens, and \code{job} the settings.

Everything else is asked of the server, and a private one keeps nothing once R ends. To keep it all,
use \code{\link{save_archive}} and \code{\link{load_result}}. The object also holds the server's key, so do not pass it on.
}
\seealso{\code{\link{result_table}}, \code{\link{stability}}, \code{\link{predict.tensortopics_fit}}}
\examples{
if (nzchar(Sys.getenv("TENSOR_TOPICS_BINARY"))) {
  counts <- expand.grid(subject = 1:8, day = 1:5, word = letters[1:6])
  counts$n <- rpois(nrow(counts), ifelse((counts$day > 2) == (counts$word == "a"), 40, 5))
  fit(counts, mode1 = "subject", mode2 = "day", token = "word", count = "n", ranks = c(1, 2, 2))
}
}
