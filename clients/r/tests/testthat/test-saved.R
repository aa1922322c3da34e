test_that("an archive or a folder is loaded, and says when it lacks the counts", {
  found <- fit_study()
  quietly(associations(found, "diet"))
  archive <- save_archive(found, tempfile(fileext = ".zip"))
  folder <- tempfile()
  utils::unzip(archive, exdir = folder)
  for (path in c(archive, folder)) {
    loaded <- quietly(load_result(path))
    expect_equal(memberships(loaded), memberships(found))
    expect_equal(summary(loaded), summary(found))
    placed <- lapply(list(loaded, found), function(x) quietly(predict(x, study$counts, "mixtures")))
    expect_equal(placed[[1]], placed[[2]])
  }
  bare <- quietly(load_result(save_archive(found, archive, counts = FALSE)))
  expect_error(associations(bare, "diet"), "counts", class = "tensortopics_error")
})

test_that("topics come from a fit or a matrix, or grow from seeds", {
  known <- cbind(late = c(3, 9, 30, 70, 80, 9), early = c(90, 60, 30, 4, 2, 9))
  rownames(known) <- colnames(study$counts)
  scored <- fit_study(topics_from = known)
  expect_equal(scored$job$names$topics$topic_1, "late")
  expect_gt(min(result_table(scored, "sample_scores")$score), 0.95)
  seeded <- fit_study(seed_tokens = list(late = "otu5"))
  compared <- result_table(quietly(replication(seeded, scored)), "topics")
  expect_equal(compared$partners, c("topic_1", "topic_2"))
  expect_true(all(compared$replicates))
})
