# R reads this in place of the user's .Rprofile. It runs that one, for its libraries and options,
# and then undoes what would break the protocol: another working folder, or a decimal comma.

local({
  profile <- Sys.getenv("EPIBLEND_R_PROFILE")
  Sys.setenv(R_PROFILE_USER = profile)  # for any R that the script starts
  if (!nzchar(profile)) profile <- "~/.Rprofile"
  if (file.exists(profile)) eval(parse(profile), globalenv())
  users_first <- get0(".First", globalenv(), "function", inherits = FALSE)
  assign(".First", envir = globalenv(), function() {
    if (!is.null(users_first)) users_first()
    setwd(Sys.getenv("EPIBLEND_FOLDER"))
    options(OutDec = ".")
  })
})
