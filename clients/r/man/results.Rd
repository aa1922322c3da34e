\name{results}
\alias{result_table}
\alias{topics}
\alias{memberships}
\alias{name_components}
\alias{figure_table}
\alias{save_figure}
\alias{save_report}
\alias{save_archive}
\alias{plot.tensortopics_result}
\alias{summary.tensortopics_fit}
\alias{summary.tensortopics_result}
\title{Tables, figures and reports of a result}
\description{
Tables are tidy data frames. Figures are drawn by the server: \code{plot} shows one, and
\code{figure_table} gives its numbers for a plot of your own.
}
\usage{
result_table(x, name = NULL)
topics(x, top = 10, rank_by = NULL, lambda = NULL)
memberships(x, mode = 1, part = NULL)
name_components(x, topics = NULL, mode1 = NULL, mode2 = NULL)
figure_table(x, which = NULL, ...)
save_figure(x, which, file, ...)
save_report(x, file)
save_archive(x, file, counts = TRUE)
\method{plot}{tensortopics_result}(x, which = NULL, ..., dpi = 200)
\method{summary}{tensortopics_fit}(object, ...)
\method{summary}{tensortopics_result}(object, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{fit}} or of an \link[=stability]{analysis}.}
\item{name}{A table, such as \code{"cells"}, \code{"odd_cells"} or \code{"overall"}. The default is
  the result's first.}
\item{top}{How many tokens to list for each topic.}
\item{rank_by, lambda}{Their order: \code{"weight"}, \code{"relevance"} or \code{"frex"}, and for
  the last two, how much a token's weight counts against its being particular to the topic.}
\item{mode}{1 or 2 for memberships, or 3 for all the weights of the topics.}
\item{part}{With ranks by part, one column of a combined mode.}
\item{topics, mode1, mode2}{Names, such as \code{c(topic_2 = "Bloom")}. An empty one is removed.}
\item{which}{A figure, such as \code{"topics"}, \code{"courses"}, \code{"token"} or
  \code{"subject"}. The default is the result's first.}
\item{...}{What the figure is to show, such as \code{covariate = "diet"}, \code{token} or
  \code{mode1}. \code{caption = FALSE} leaves out its title and caption.}
\item{file}{Where to write. A figure's name ends in \file{.svg}, \file{.png}, \file{.pdf} or
  \file{.csv}. A report is HTML, and an archive a zip file.}
\item{counts}{Whether the archive of a fit also holds its counts and metadata, which further analyses
  need after \code{\link{load_result}}. Without them it tells of no single sample, and can be published.}
\item{dpi}{The picture's resolution, at a width of 180 mm.}
}
\value{
The first three and \code{figure_table} give a data frame. The summary of a fit is a list of
sentences, with a paragraph of \code{methods} for a paper, and that of an analysis is its main
table. \code{name_components} and \code{plot} give their result invisibly, and the others the file.
}
