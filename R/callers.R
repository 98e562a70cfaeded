# Who called us. Some packages ask a fit the same question for a sound purpose and an unsound one,
# and have no hook that tells the two apart. Such look-ups only decide on a refusal or a message.

package_of <- function(frame) environmentName(topenv(frame))

# The calls under way that run code of `package`: their `frame`, and the `name` of the function.
callers_from <- function(package) {
  describe <- function(frame, call) list(frame = frame, name = call[[1L]])
  calls <- Map(describe, sys.frames(), sys.calls())
  Filter(function(call) package_of(call$frame) == package, calls)
}
