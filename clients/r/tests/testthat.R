library(tensortopics)

testthat::test_check("tensortopics")
