-- For wrk: harmless requests for the host in args[1]. They are JSON posts of about args[2] bytes, or GETs if that is 0.
local prepared

function init(args)
  local headers = { ["Host"] = args[1], ["User-Agent"] = "Mozilla/5.0", ["Accept"] = "*/*" }
  local fields = {}
  for i = 1, tonumber(args[2]) / 140 do
    fields[i] = string.format('"note%d":"%s"', i, string.rep("Some plain words, and then a few more of. ", 3))
  end
  if #fields == 0 then
    prepared = wrk.format("GET", "/products?page=2&sort=price", headers)
  else
    headers["Content-Type"] = "application/json"
    prepared = wrk.format("POST", "/notes", headers, "{" .. table.concat(fields, ",") .. "}")
  end
end

function request()
  return prepared
end
