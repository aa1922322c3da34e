\name{load_result}
\alias{load_result}
\title{Open a saved result again}
\description{
Opens a fit, an ordination or the predictor of an outcome, whether R, Python, the command or a server
made it. It is not called \code{load}, which would hide R's own.
}
\usage{
load_result(path, server = NULL, key = NULL, progress = interactive())
}
\arguments{
\item{path}{An archive, or a folder that the command wrote.}
\item{server, key, progress}{As for \code{\link{fit}}. The result is stored on that server.}
}
\value{
The result, as it was first given. A fit that was saved without its counts can predict, and refuses
whatever needs them.
}
