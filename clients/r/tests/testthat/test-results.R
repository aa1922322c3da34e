found <- fit_study(as_phyloseq(TRUE), keep = "NA")

test_that("a phyloseq object goes to a plot", {
  file <- tempfile(fileext = ".png")
  grDevices::png(file, 700, 400)
  plot(found, "courses", covariate = "diet", dpi = 100)
  grDevices::dev.off()
  expect_gt(length(unique(c(png::readPNG(file)))), 50)
  expect_setequal(figure_table(found, "courses", covariate = "diet")$level, c("fibre", "western"))
  pdf <- save_figure(found, "topics", tempfile(fileext = ".pdf"), caption = FALSE)
  expect_identical(readChar(pdf, 4, useBytes = TRUE), "%PDF")
})

test_that("the matrices make up the predictions", {
  pairs <- outer(found$factors[[1]]["007", ], found$factors[[2]]["7", ])
  mixture <- apply(found$core, 3, function(slice) sum(slice * pairs))
  expect_equal(unlist(predict(found, mode1 = "007", mode2 = 7)[names(mixture)]), mixture)
  tokens <- predict(found, type = "tokens", mode1 = "007", mode2 = 3.5, top = 2)
  expect_identical(tokens$rank, 1:2)
  new <- phyloseq::prune_samples(study$samples$subject == "007", as_phyloseq(TRUE))
  placed <- quietly(predict(found, new))
  expect_equal(unlist(placed[-1]), found$factors[[1]]["007", ], tolerance = 0.1)
  expect_identical(quietly(predict(found, new, "mixtures"))$mode2, c("-7", "0", "7", "100000"))
  points <- quietly(ordination(found, components = 1))
  expect_named(quietly(predict(points, new)), c("mode1", "component_1"))
})

test_that("it prints, with the names that it is given", {
  named <- name_components(found, topics = c(topic_2 = "Shifted"))
  expect_output(print(named), "10 subject x 4 day x 6 token at ranks 2,2,2.*Shifted: Dorea")
  expect_output(print(summary(named)), "The model has 2 topics")
  expect_match(readLines(save_report(named, tempfile()), warn = FALSE), "Shifted", all = FALSE)
  expect_true("model.npz" %in% utils::unzip(save_archive(named, tempfile()), list = TRUE)$Name)
})

test_that("every analysis runs", {
  test <- quietly(associations(
    found, ~ diet * day, target = "samples", categorical = "day", reference = c(diet = "western")
  ))
  expect_lt(subset(summary(test), covariate == "diet:day")$p_value, 0.05)
  expect_output(print(test), "differs by diet")
  analyses <- quietly(list(
    stability(found, trials = 2, replicates = 0, splits = "cells"),
    alignment(found, ranks = c(2, 2, 3)),
    comparison(found, methods = c("hosvd", "ntd")),
    resolution(found, methods = "hosvd", trials = 2, ranks = c(2, 2, 3)),
    rank_search(found, grid = list(1:2, 2, 2), folds = 2),
    ordination(as_phyloseq(FALSE), mode1 = "subject", mode2 = "day")
  ))
  for (analysis in analyses) expect_gt(nrow(summary(analysis)), 1)
})

test_that("an outcome is learned from a fit or from data, and predicted", {
  new <- phyloseq::prune_samples(study$samples$subject == "007", as_phyloseq(TRUE))
  of_fit <- quietly(outcome(found, "diet"))
  expect_gt(summary(of_fit)$auc[1], 0.9)
  expect_gt(quietly(predict(of_fit, new))$fibre, 0.7)
  ages <- data.frame(mode1 = unique(study$samples$subject), age = 21:30, height = c(1:5, 1:5))
  of_data <- quietly(outcome(
    as_phyloseq(TRUE), "age", data = ages, covariates = "height",
    mode1 = "subject", mode2 = "day", keep = "NA"
  ))
  expect_true("covariates" %in% summary(of_data)$source)
  expect_named(quietly(predict(of_data, new)), c("mode1", "value", "lower", "upper"))
})

test_that("tokens and measurements are screened", {
  acid <- cbind(acid = -log((study$counts[, "otu1"] + 1) / rowSums(study$counts)))
  found <- fit_study(study$counts, metadata = study$samples, measurements = acid)
  effects <- result_table(quietly(associations(found, "topics")), "effects")
  expect_setequal(effects$component, "acid")
  expect_lt(min(effects$p_value), 0.05)
  tokens <- result_table(quietly(associations(found, "diet", target = "tokens")), "effects")
  expect_setequal(tokens$component, colnames(study$counts))
})
