# R's containers of counts as files that the service reads.

is_a <- function(x, class) isS4(x) && methods::is(x, class)

# Samples are in the rows of `counts`.
unpack <- function(x, assay) {
  if (is_a(x, "phyloseq") || is_a(x, "otu_table")) {
    counts <- methods::as(phyloseq::otu_table(x), "matrix")
    is_whole <- is_a(x, "phyloseq")
    samples <- if (is_whole) phyloseq::sample_data(x, errorIfNULL = FALSE)
    taxa <- if (is_whole) phyloseq::tax_table(x, errorIfNULL = FALSE)
    list(
      counts = if (phyloseq::taxa_are_rows(x)) t(counts) else counts,
      metadata = if (!is.null(samples)) methods::as(samples, "data.frame"),
      taxonomy = if (!is.null(taxa)) taxonomy_of(methods::as(taxa, "matrix"))
    )
  } else if (is_a(x, "SummarizedExperiment")) {
    has_counts <- "counts" %in% SummarizedExperiment::assayNames(x)
    counts <- SummarizedExperiment::assay(x, assay %||% if (has_counts) "counts" else 1L)
    as_frame <- function(table) methods::as(table, "data.frame")
    list(
      counts = if (is_a(counts, "Matrix")) Matrix::t(counts) else t(as.matrix(counts)),
      metadata = as_frame(SummarizedExperiment::colData(x)),
      taxonomy = taxonomy_of(as_frame(SummarizedExperiment::rowData(x)))
    )
  } else {
    list(counts = x)
  }
}

# The columns of a table that are ranks, if it has any.
taxonomy_of <- function(table) {
  ranks <- c(
    "domain", "superkingdom", "kingdom", "phylum", "division", "class", "order", "family", "genus",
    "species", "strain"
  )
  is_rank <- tolower(colnames(table)) %in% ranks | grepl("^(Rank|ta)[0-9]+$", colnames(table))
  if (any(is_rank)) as.data.frame(table)[is_rank]
}

# As BIOM, which leaves no doubt about which way round it is.
write_matrix <- function(counts, path) {
  if (is.null(rownames(counts)) || is.null(colnames(counts))) {
    stop("a matrix of counts needs names for its samples and its tokens", call. = FALSE)
  }
  find <- if (is_a(counts, "Matrix")) Matrix::which else which
  if (anyNA(counts)) stop("the counts have an NA: make it 0, or drop its sample", call. = FALSE)
  places <- find(counts != 0, arr.ind = TRUE)
  writeLines(useBytes = TRUE, con = path, as_json(list(
    format = "Biological Observation Matrix 1.0.0",
    matrix_type = "sparse",
    rows = data.frame(id = colnames(counts)),
    columns = data.frame(id = rownames(counts)),
    data = unname(cbind(places[, 2] - 1, places[, 1] - 1, counts[places]))
  )))
  path
}

write_array <- function(counts, path) {
  is_missing <- apply(is.na(counts), 1:2, all)
  counts[rep(is_missing, dim(counts)[3])] <- 0
  if (anyNA(counts)) stop("the counts have an NA: make it 0, or its whole cell NA", call. = FALSE)
  places <- which(counts != 0, arr.ind = TRUE)
  labels <- lapply(1:3, function(axis) {
    I(as.character(dimnames(counts)[[axis]] %||% seq_len(dim(counts)[axis])))
  })
  content <- list(
    shape = dim(counts), indices = unname(places) - 1, values = I(counts[places]), labels = labels
  )
  writeLines(as_json(content), path, useBytes = TRUE)
  path
}

# A column's field in the row that tells the service of factors. Sorted levels are only R's default,
# and do not say that one follows another.
declaration <- function(column) {
  if (!is.factor(column)) return("#levels:")
  labels <- levels(column)[!is.na(levels(column))]
  is_ordered <- is.ordered(column) || is.unsorted(labels)
  paste0("#levels:", as_json(list(levels = I(enc2utf8(labels)), ordered = is_ordered)))
}

# Row names are written as its first column, if `has_ids` or if they are not just row numbers.
write_frame <- function(frame, path, has_ids) {
  has_ids <- has_ids || is.character(.row_names_info(frame, 0))
  ids <- rownames(frame)
  frame <- as.data.frame(frame)
  is_plain <- vapply(frame, function(own) is.atomic(own) && NCOL(own) == 1, NA)
  if (!all(is_plain)) {
    detail <- sprintf(
      "these columns hold a list or a matrix, and were left out: %s",
      toString(names(frame)[!is_plain])
    )
    pass_on(list(list(code = "nested_columns", detail = detail)))
  }
  frame <- frame[is_plain]
  if (has_ids && !any(vapply(frame, function(own) identical(as.character(own), ids), NA))) {
    name <- utils::tail(make.unique(c(names(frame), "sample")), 1)
    frame <- cbind(stats::setNames(data.frame(ids), name), frame)
  }
  quoted <- function(text) paste0('"', gsub('"', '""', enc2utf8(text), fixed = TRUE), '"')
  field <- function(own) {
    replace(if (is.numeric(own)) as_digits(own) else quoted(as.character(own)), is.na(own), "")
  }
  line <- function(fields) paste(quoted(fields), collapse = ",")
  declared <- if (any(vapply(frame, is.factor, NA))) line(vapply(frame, declaration, ""))
  rows <- do.call(paste, c(unname(lapply(frame, field)), sep = ","))
  writeLines(c(line(names(frame)), declared, rows), path, useBytes = TRUE)
  path
}

as_files <- function(x, field, folder, has_ids = FALSE) {
  path <- function(extension) file.path(folder, paste0(field, extension))
  if (is.character(x) && is.null(dim(x))) {
    normalizePath(x, mustWork = TRUE)
  } else if (is.data.frame(x)) {
    write_frame(x, path(".csv"), has_ids)
  } else if (is.character(x) && is.matrix(x)) {
    write_frame(as.data.frame(x), path(".csv"), TRUE)
  } else if (is.matrix(x) || is_a(x, "Matrix")) {
    write_matrix(x, path(".biom"))
  } else if (length(dim(x)) == 3) {
    write_array(unclass(x), path(".json"))
  } else {
    stop("the ", field, " cannot be a ", class(x)[1], ": see ?fit for what it takes", call. = FALSE)
  }
}

# The files go in `folder`. `beside` is a list of the other tables, by their fields.
form_of <- function(x, beside, options, folder) {
  own <- unpack(x, options$assay)
  options$assay <- NULL
  if (is.matrix(beside$measurements)) beside$measurements <- as.data.frame(beside$measurements)
  parts <- Filter(length, list(
    table = own$counts, metadata = beside$metadata %||% own$metadata,
    taxonomy = beside$taxonomy %||% own$taxonomy, measurements = beside$measurements
  ))
  has_ids <- !names(parts) %in% c("table", names(Filter(Negate(is.null), beside)))
  paths <- Map(as_files, parts, names(parts), folder, has_ids)
  files <- lapply(unlist(paths, use.names = FALSE), curl::form_file)
  names(files) <- rep(names(paths), lengths(paths))
  as_form(c(files, as_pairs(options)))
}

with_form <- function(x, beside, options, use) {
  folder <- tempfile("tensortopics")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  form <- form_of(x, beside, options, folder)
  use(form)
}
