library(libbobyqa)
if (!requireNamespace("lme4", quietly = TRUE)) {
  message("Skipped: the tests with lme4, which is not installed")
  quit(status = as.integer(nzchar(Sys.getenv("CI"))))
}
suppressMessages(library(lme4))

quietly <- function(code) suppressMessages(suppressWarnings(code))
ours <- lmerControl(optimizer = "lme4_optimizer")

# All that lme4 does with a model, which it must be able to fit again.
model <- lmer(Reaction ~ Days + (Days | Subject), sleepstudy, control = ours)
theirs <- lmer(Reaction ~ Days + (Days | Subject), sleepstudy)
doubled <- refit(model, 2 * sleepstudy$Reaction)
set.seed(1)
draws <- quietly(bootMer(model, fixef, 5))
stopifnot(
  abs(REMLcrit(model) - REMLcrit(theirs)) < 1e-5,
  all.equal(coef(summary(model)), coef(summary(theirs)), tolerance = 1e-3),
  all.equal(fixef(doubled), 2 * fixef(model), tolerance = 1e-4),
  abs(quietly(confint(model, ".sig01", quiet = TRUE))[1] - 14.381) < 0.003,
  all(is.finite(draws$t)), attr(draws, "bootFail") == 0
)

# A variance that belongs on zero is zero, and such a model prints.
singular <- quietly(lmer(Yield ~ (1 | Batch), Dyestuff2, control = ours))
stopifnot(
  getME(singular, "theta") == 0,
  any(grepl("lme4_optimizer", capture.output(print(singular)))),
  any(grepl("singular", capture.output(summary(singular))))
)

# So is a direction in which correlated effects do not vary.
data <- expand.grid(subject = gl(20, 1), x = c(-1, 1), copy = 1:4)
for (seed in 1:6) {
  set.seed(seed)
  data$y <- rnorm(20)[data$subject] * (1 + data$x) + rnorm(nrow(data))
  model <- quietly(lmer(y ~ x + (x | subject), data, control = ours))
  theirs <- quietly(lmer(y ~ x + (x | subject), data))
  least <- getME(model, "theta")[3]
  stopifnot(REMLcrit(model) < REMLcrit(theirs) + 2e-5,
            least == 0 || least > 0.01,
            isSingular(model) || !isSingular(theirs))
}

# Predictors that are far from centred pass lme4's own test of the gradient.
warned <- vapply(1:5, function(seed) {
  set.seed(seed)
  id <- gl(150, 2)
  data <- data.frame(id, age = rnorm(150, 72, 7)[id], z = rnorm(150)[id])
  odds <- -5 + 0.07 * data$age + 0.5 * data$z + rnorm(150, 0, 1.2)[id]
  data$y <- rbinom(300, 1, plogis(odds))
  fit <- quietly(glmer(y ~ z + age + (1 | id), data, binomial,
                       control = glmerControl(optimizer = "lme4_optimizer")))
  any(grepl("failed to converge", unlist(fit@optinfo$conv$lme4$messages)))
}, NA)
stopifnot(!any(warned))
