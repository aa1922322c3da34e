# Tables, figures and sentences from a finished job.

ask <- function(x, route, query = list(), method = "GET", body = NULL) {
  path <- paste(c("v1/jobs", x$job$id, route), collapse = "/")
  request(x$connection, method, path, query, body)
}

fetch <- function(x, route, query = list()) from_json(ask(x, route, query), simplify = TRUE)

# jsonlite would take a label such as "NA" in a list of texts for a missing value.
as_frame <- function(answer) {
  rows <- from_json(answer)
  column <- function(name) unlist(lapply(rows, function(row) row[[name]] %||% NA))
  names <- if (length(rows)) names(rows[[1]]) else character()
  as.data.frame(sapply(names, column, simplify = FALSE), check.names = FALSE)
}

records <- function(x, route, ...) as_frame(ask(x, route, list(format = "records", ...)))

result_table <- function(x, name = NULL) records(x, "result", table = name)

topics <- function(x, top = 10, rank_by = NULL, lambda = NULL) {
  records(x, "topics", top = top, rank_by = rank_by, lambda = lambda)
}

memberships <- function(x, mode = 1, part = NULL) records(x, paste0("factors/", mode), part = part)

name_components <- function(x, topics = NULL, mode1 = NULL, mode2 = NULL) {
  given <- Filter(length, list(topics = topics, mode1 = mode1, mode2 = mode2))
  body <- list(names = lapply(given, as.list))
  x$job <- from_json(ask(x, NULL, method = "PATCH", body = body))
  invisible(x)
}

figure <- function(x, which, extension, choices) {
  which <- which %||% fetch(x, "result")$figures[1]
  ask(x, paste0("figures/", which, ".", extension), choices)
}

figure_table <- function(x, which = NULL, ...) as_frame(figure(x, which, "json", list(...)))

save_answer <- function(answer, file) {
  writeBin(answer$content, file)
  invisible(file)
}

save_figure <- function(x, which, file, ...) {
  save_answer(figure(x, which, tolower(sub(".*[.]", "", file)), list(...)), file)
}

save_report <- function(x, file) save_answer(ask(x, "report.html"), file)

save_archive <- function(x, file, counts = TRUE) {
  save_answer(ask(x, "archive.zip", list(counts = counts)), file)
}

plot.tensortopics_result <- function(x, which = NULL, ..., dpi = 200) {
  picture <- png::readPNG(figure(x, which, "png", list(..., dpi = dpi))$content, native = TRUE)
  grid::grid.newpage()
  grid::grid.raster(picture)
  invisible(x)
}

summary.tensortopics_fit <- function(object, ...) {
  structure(fetch(object, "summary"), class = "tensortopics_summary")
}

summary.tensortopics_result <- function(object, ...) {
  has_overall <- "overall" %in% fetch(object, "result")$tables
  result_table(object, if (has_overall) "overall")
}

print.tensortopics_summary <- function(x, ...) {
  for (part in x[c("found", "explains", "trust", "next")]) cat(strwrap(part), "", sep = "\n")
  invisible(x)
}

# It asks nothing of the server, which a fit that was saved and read again may have outlived.
print.tensortopics_fit <- function(x, ...) {
  modes <- vapply(x$factors, function(own) paste(nrow(own), names(dimnames(own))[1]), "")
  ranks <- spelled_ranks(x$job$params$ranks)
  cat("A fit of ", paste(modes, collapse = " x "), " at ranks ", ranks, "\n", sep = "")
  for (topic in split(x$topics, factor(x$topics$component, unique(x$topics$component)))) {
    name <- x$job$names$topics[[topic$component[1]]]
    tokens <- paste(utils::head(topic$token, 3), collapse = ", ")
    share <- sprintf("%-8s %3.0f%% ", topic$component[1], 100 * topic$share[1])
    cat(share, if (!is.null(name)) paste0(name, ":"), paste0(tokens, "\n"))
  }
  invisible(x)
}

print.tensortopics_result <- function(x, ...) {
  result <- fetch(x, "result")
  lines <- c(
    paste("An analysis of the kind", x$job$kind),
    result$finding,
    paste("Tables:", toString(result$tables)),
    paste("Figures:", toString(result$figures))
  )
  writeLines(strwrap(lines, exdent = 2))
  invisible(x)
}
