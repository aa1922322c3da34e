# Results as files: topics to give to a job, and folders to import.

as_form <- function(parts) structure(parts, class = "tensortopics_form")

# As a job on that connection takes them: an id, or a file, for which there is a `folder`.
given_topics <- function(source, connection, folder) {
  if (inherits(source, "tensortopics_fit")) {
    if (identical(source$connection$url, connection$url)) return(source$job$id)
    source <- save_archive(source, file.path(folder, "fit.zip"), counts = FALSE)
  } else if (!is.null(dim(source))) {
    source <- write_frame(as.data.frame(source), file.path(folder, "topics.csv"), is.matrix(source))
  } else if (dir.exists(source)) {
    source <- file.path(source, "model.npz")
  }
  if (file.exists(source)) curl::form_file(normalizePath(source)) else source
}

run_with_topics <- function(connection, form, source, progress) {
  folder <- tempfile("tensortopics")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  topics <- if (!is.null(source)) list(topics_from = given_topics(source, connection, folder))
  run_job(connection, as_form(c(unclass(form), topics)), progress)
}

load_result <- function(path, server = NULL, key = NULL, progress = interactive()) {
  path <- normalizePath(path, mustWork = TRUE)
  files <- if (dir.exists(path)) {
    wanted <- "^(analyses/[^/]+/)?((manifest|result)[.]json|(model|fitted-data)[.]npz)$"
    names <- grep(wanted, list.files(path, recursive = TRUE), value = TRUE)
    if (!"manifest.json" %in% names) stop(path, " has no manifest.json: give a result's folder")
    # curl sends a file under its own name, which must say where in the folder it was.
    folder <- tempfile("tensortopics")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    copies <- file.path(folder, gsub("/", "%2F", names, fixed = TRUE))
    stopifnot("the result could not be copied" = file.copy(file.path(path, names), copies))
    lapply(copies, curl::form_file)
  } else {
    list(curl::form_file(path))
  }
  connection <- connect(server, key)
  form <- as_form(stats::setNames(files, rep("result", length(files))))
  job <- from_json(request(connection, "POST", "v1/imports", body = form))
  found <- new_result(connection, job, progress)
  if (job$kind == "fit") with_model(found) else found
}
