-- Every request goes to the host that the argument names.
function init(args)
  wrk.path = "/api/v1/team-199/42"
  wrk.headers["Host"] = args[1]
end
