-- For wrk: a request for each of the first args[1] standing hosts in turn.
local requests, count, sent = {}, 0, 0

function init(args)
  count = tonumber(args[1])
  for i = 0, count - 1 do
    requests[i] = wrk.format("GET", "/", { ["Host"] = "h" .. i .. ".standing.test" })
  end
end

function request()
  sent = sent + 1
  return requests[sent % count]
end
