# Starting a fit, and the analyses of it.

new_result <- function(connection, job, progress) {
  pass_on(job$warnings)
  own <- if (job$kind %in% c("fit", "ordination", "outcome")) paste0("tensortopics_", job$kind)
  fields <- list(job = job, connection = connection, progress = progress)
  structure(fields, class = c(own, "tensortopics_result"))
}

# Such as `3x2,4,auto`.
spelled_ranks <- function(ranks) {
  paste(vapply(ranks, function(rank) paste(unlist(rank), collapse = "x"), ""), collapse = ",")
}

upload_and_run <- function(x, beside, options, connection, progress) {
  topics_from <- options$topics_from
  options$topics_from <- NULL
  if (is.list(options$seed_tokens)) {
    options$seed_tokens <- as.character(as_json(lapply(options$seed_tokens, I)))
  }
  job <- with_form(x, beside, options, function(form) {
    run_with_topics(connection, form, topics_from, progress)
  })
  new_result(connection, job, progress)
}

fit <- function(x, ..., ranks = "auto", metadata = NULL, taxonomy = NULL, measurements = NULL,
                server = NULL, key = NULL, progress = interactive()) {
  options <- list(..., ranks = spelled_ranks(ranks))
  if (!all(nzchar(names(options)))) stop("name each option, as in mode1 = \"subject\"")
  beside <- list(metadata = metadata, taxonomy = taxonomy, measurements = measurements)
  with_model(upload_and_run(x, beside, options, connect(server, key), progress))
}

# A fit holds its model, so that it can be read without the server.
with_model <- function(found) {
  as_matrix <- function(factor) {
    names <- list(unlist(factor$labels), unlist(factor$components))
    names(names) <- c(factor$name, "")
    matrix(unlist(factor$values), length(factor$labels), byrow = TRUE, dimnames = names)
  }
  found$factors <- lapply(from_json(ask(found, "factors"))$factors, as_matrix)
  found$core <- fetch(found, "core")$values
  dimnames(found$core) <- lapply(found$factors, colnames)
  found$topics <- topics(found)
  found
}

analyse <- function(x, kind, fields, shared = NULL) {
  stopifnot("`x` must be a result of this package" = inherits(x, "tensortopics_result"))
  lists <- intersect(names(fields), c("covariates", "smooth", "categorical", "splits", "methods"))
  fields[lists] <- lapply(fields[lists], I)
  if (!is.null(fields$ranks)) fields$ranks <- spelled_ranks(fields$ranks)
  if (!is.null(fields$grid)) fields$grid <- lapply(fields$grid, I)
  if (!is.null(fields$reference)) fields$reference <- as.list(fields$reference)
  earlier <- x$job$params[intersect(setdiff(shared, names(fields)), names(x$job$params))]
  is_studied <- kind %in% c("stability", "associations") || kind == "outcome" && x$job$kind == "fit"
  source <- if (is_studied) list(fit_id = x$job$id)
  body <- c(list(kind = kind, tensor_id = x$job$tensor_id), source, earlier, fields)
  new_result(x$connection, run_job(x$connection, body, x$progress), x$progress)
}

stability <- function(x, ...) analyse(x, "stability", list(...))

associations <- function(x, covariates, ...) {
  if (inherits(covariates, "formula")) {
    covariates <- gsub("`", "", attr(stats::terms(covariates), "term.labels"), fixed = TRUE)
  }
  analyse(x, "associations", list(covariates = covariates, ...))
}

replication <- function(x, other) {
  form <- list(kind = "replication", fit_id = x$job$id)
  new_result(x$connection, run_with_topics(x$connection, form, other, x$progress), x$progress)
}

of_any_fit <- c("cell_length", "seed")
of_one_method <- c(of_any_fit, "vertex_hunting", "threshold")

alignment <- function(x, ...) {
  analyse(x, "alignment", list(...), c(of_one_method, "method", "ranks"))
}

comparison <- function(x, ...) analyse(x, "comparison", list(...), c(of_one_method, "ranks"))

resolution <- function(x, ...) analyse(x, "resolution", list(...), c(of_any_fit, "ranks"))

rank_search <- function(x, ...) analyse(x, "rank_search", list(...), c(of_one_method, "method"))

ordination <- function(x, ..., metadata = NULL, taxonomy = NULL, server = NULL, key = NULL,
                       progress = interactive()) {
  if (inherits(x, "tensortopics_result")) return(analyse(x, "ordination", list(...)))
  options <- list(..., kind = "ordination")
  beside <- list(metadata = metadata, taxonomy = taxonomy)
  upload_and_run(x, beside, options, connect(server, key), progress)
}

outcome <- function(x, outcome, ..., metadata = NULL, taxonomy = NULL, server = NULL, key = NULL,
                    progress = interactive()) {
  fields <- list(outcome = outcome, ...)
  if (inherits(x, "tensortopics_result")) return(analyse(x, "outcome", fields))
  lists <- intersect(names(fields), c("covariates", "categorical", "data"))
  fields[lists] <- lapply(fields[lists], function(own) as.character(as_json(I(own))))
  beside <- list(metadata = metadata, taxonomy = taxonomy)
  upload_and_run(x, beside, c(fields, kind = "outcome"), connect(server, key), progress)
}
