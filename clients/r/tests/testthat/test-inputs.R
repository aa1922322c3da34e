expect_same_model <- function(found, expected) {
  for (mode in 1:3) {
    wanted <- expected$factors[[mode]]
    rows <- found$factors[[mode]][rownames(wanted), ]
    expect_equal(unname(rows), unname(wanted), tolerance = 1e-6)
  }
}

test_that("frames, matrices, arrays and files give one model, with their labels unchanged", {
  expected <- fit_study(method = "hosvd", keep = "NA")
  expect_setequal(rownames(expected$factors[[1]]), study$samples$subject)
  expect_identical(rownames(expected$factors[[2]]), c("-7", "0", "7", "100000"))
  expect_false(anyNA(memberships(expected)$label))

  file <- tempfile(fileext = ".csv")
  utils::write.csv(study$counts, file)
  described <- list(study$counts, Matrix::Matrix(study$counts, sparse = TRUE), file)
  for (x in c(described, list(as.data.frame(study$counts)))) {
    found <- fit_study(x, metadata = study$samples, method = "hosvd", keep = "NA")
    expect_same_model(found, expected)
  }
  long <- transform(study$long, day = as.integer(day), subject = factor(subject, exclude = NULL))
  cube <- tapply(long$n, long[c("subject", "day", "otu")], sum)
  expect_same_model(fit_study(cube, method = "hosvd"), expected)
})

test_that("phyloseq and SummarizedExperiment bring their samples and their taxonomy", {
  expected <- fit_study(
    study$counts, metadata = study$samples, taxonomy = study$taxa, taxonomy_rank = "genus"
  )
  expect_setequal(rownames(expected$factors[[3]]), study$taxa[, "Genus"])
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(logs = log1p(t(study$counts)), counts = t(study$counts)),
    colData = study$samples, rowData = data.frame(study$taxa, confidence = 0.9)
  )
  # As a TreeSummarizedExperiment is.
  subclass <- methods::setClass("WithTree", contains = class(experiment), where = environment())
  for (x in list(as_phyloseq(TRUE), as_phyloseq(FALSE), experiment, subclass(experiment))) {
    expect_same_model(fit_study(x, taxonomy_rank = "genus"), expected)
  }
})

test_that("a column that holds a list or a matrix is left out with a warning", {
  samples <- study$samples
  samples$notes <- as.list(seq_len(nrow(samples)))
  samples$scores <- matrix(0, nrow(samples), 2)
  path <- tempfile()
  expect_warning(write_frame(samples, path, FALSE), "notes, scores", class = "tensortopics_warning")
  expect_identical(nrow(read.csv(path)), nrow(samples))
})

test_that("a taxonomy keeps every rank that the service knows", {
  ranks <- data.frame(Superkingdom = "Bacteria", Division = "Bacillota", Strain = "K-12")
  expect_identical(taxonomy_of(cbind(ranks, confidence = 0.9)), ranks)
})

test_that("a factor keeps its order, and options can be vectors and lists", {
  stages <- c("pre", "start", "on", "after")
  staged <- transform(study$long, day = factor(day, labels = stages))
  expect_identical(rownames(fit_study(staged)$factors[[2]]), stages)
  kept <- fit_study(where = list(day = c(0, 7, 100000)), drop_tokens = c("otu1", "otu6"))
  expect_identical(vapply(kept$factors[2:3], nrow, 0L), c(3L, 4L))
  parts <- fit_study(mode1 = c("subject", "diet"), ranks = list(c(1, 2), 2, 2))
  expect_setequal(memberships(parts, part = "diet")$label, c("fibre", "western"))
})

test_that("refusals and warnings carry their codes, and the seed is left alone", {
  seed <- get(".Random.seed", globalenv())
  refusal <- expect_error(fit_study(mode1 = "person"), "'subject'", class = "tensortopics_error")
  expect_identical(refusal$code, "invalid_option")
  expect_error(fit_study(replace(study$counts, 1, NA)), "have an NA")
  expect_error(fit_study(list(1)), "cannot be a list")
  found <- fit_study()
  renamed <- transform(study$long, otu = sub("otu1", "other", otu), subject = "new")
  note <- quietly(expect_warning(predict(found, renamed), "'other'"))
  expect_identical(note$code, "unknown_tokens")
  expect_identical(get(".Random.seed", globalenv()), seed)
})

test_that("a factor of numbers is tested as categories, against its first level", {
  arms <- factor(rep(c(1, 2, 3, 1, 2, 3, 1, 2, 3, 1), each = 4), levels = c(3, 1, 2))
  found <- fit_study(study$counts, metadata = transform(study$samples, arm = arms), keep = "NA")
  effects <- result_table(quietly(associations(found, ~ arm)), "effects")
  expect_setequal(as.character(effects$reference), "3")
  expect_setequal(as.character(effects$level), c("1", "2"))
})

test_that("long ids keep every digit, and a bare otu_table is read either way round", {
  ids <- 1234567890123450 + 1:10
  long <- transform(study$long, subject = ids[match(subject, unique(subject))])
  expect_identical(rownames(fit_study(long)$factors[[1]]), sprintf("%.0f", ids))
  expected <- fit_study(study$counts, metadata = study$samples)
  for (taxa_are_rows in c(TRUE, FALSE)) {
    bare <- phyloseq::otu_table(as_phyloseq(taxa_are_rows))
    expect_same_model(fit_study(bare, metadata = study$samples), expected)
  }
})
