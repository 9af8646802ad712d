-- The link's datagrams, and registration.

local link_part = new_field(link, "bytes", "part", "part of a message", base.NONE, "Decoded in the packet with its end")
local link_text = new_field(link, "string", "text", "text")
local link_data = new_field(link, "bytes", "data", "data", base.NONE, "A PtP client's bytes, or others that are opaque")
local link_position = new_field(link, "uint32", "damage.position", "position", base.DEC)
local json = Dissector.get("json")

-- What the first pass over the capture learns: parts of long messages, recent frames' grants, and each burst's grant.
local parts, grants, answered

function link.proto.init()
  parts, grants, answered = {}, {}, {}
end

local function frame_key(place, counter)
  return place.port .. "/" .. place.channel .. "/" .. counter % 65536
end

local function add_control(data, tree)
  if data:left() == 0 then return end
  if data:peek(1) == "{" then
    json:call(data:whole():tvb(), data.pinfo, tree)
  else
    data:add_rest(tree, link_text)
  end
end

-- Adds what a frame or burst holds, unless it is in band; says whether it did.
local function add_other_lane(data, tree, place, direction)
  local set = ploam.sets[place.standard]
  if place.lane == LANE.CLIENT or not set then
    data:note("client data")
    data:add_rest(tree, link_data)
  elseif place.lane == LANE.AMCC and place.standard == STANDARD.PTP_WDM then
    local branch = tree:add(xgtc.proto, data:whole()):append_text(": AMCC frame")
    data:note("AMCC")
    guarded(branch, add_amcc_frame, data, branch, place.standard, direction)
  elseif place.lane == LANE.AMCC and data:left() == set.size then
    data:note("AMCC")
    add_ploam(data, tree, place.standard, direction)
  else
    return false
  end
  return true
end

local function add_downstream(data, tree, place)
  if add_other_lane(data, tree, place, "down") then return end
  local is_gtc = place.standard == STANDARD.G_PON
  local branch = tree:add(is_gtc and gtc.proto or xgtc.proto, data:whole()):append_text(": downstream frame")
  guarded(branch, is_gtc and add_gtc_frame or add_xgtc_frame, data, branch, place.standard, function(counter, bursts)
    if not data.pinfo.visited then grants[frame_key(place, counter)] = next(bursts) and bursts or nil end
  end)
end

local function add_upstream(data, tree, place, number)
  if data:left() == 0 then return data:note("light without data") end
  if add_other_lane(data, tree, place, "up") then return end
  local is_gtc, ticks_per_bit = place.standard == STANDARD.G_PON, max(1, place.ticks_per_bit)
  local key = data.pinfo.number .. "/" .. number
  if not data.pinfo.visited then
    local start_time = is_gtc and floor(place.start_ticks / 8 / ticks_per_bit) + gtc.burst.size
      or floor(place.start_ticks / XGTC.unit_ticks)
    answered[key] = (grants[frame_key(place, place.superframe)] or {})[start_time]
  end
  local branch = tree:add(is_gtc and gtc.proto or xgtc.proto, data:whole()):append_text(": upstream burst")
  guarded(branch, add_burst, data, branch, place.standard, ticks_per_bit, answered[key])
end

local function add_step(data, tree, root)
  local step = data:record(tree, link.step)
  for _ = 1, step.lights do
    local light, item = data:record(tree, link.light)
    item:append_text(": drop " .. light.drop .. (light.lit == 1 and string.format(", %.2f dBm", light.power_mdbm / 1000) or ", dark"))
    data:note("light")
  end
  for _ = 1, step.frames do
    local place, item = data:record(tree, link.frame)
    item:append_text(": port " .. place.port .. ", channel " .. place.channel)
    add_downstream(data:part(place.length), root, place)
  end
  for _ = 1, step.damages do
    local damage, item = data:record(tree, link.damage)
    for _ = 1, damage.count do item:add(link_position, data:take(4)) end
    data:note("bit errors")
  end
  add_control(data:part(step.control_bytes), tree)
end

local function add_reply(data, tree, root)
  local reply = data:record(tree, link.reply)
  for number = 1, reply.bursts do
    local place, item = data:record(tree, link.burst)
    item:append_text(": drop " .. place.drop)
    add_upstream(data:part(place.length), root, place, number)
  end
  for _ = 1, reply.stirs do data:record(tree, link.stir) end
  add_control(data:part(reply.control_bytes), tree)
end

-- The whole message that a datagram ends, or nil if it ends none. Parts have consecutive sequence numbers.
local function whole_message(data, tree, header)
  local sender = table.concat({tostring(data.pinfo.src), tostring(data.pinfo.dst), header.session, header.kind, ""}, "/")
  if header.more == 1 then
    parts[sender .. header.sequence] = data:whole():bytes()
    data:note("more follows")
    data:add_rest(tree, link_part)
    return nil
  end
  local first = header.sequence
  while parts[sender .. first - 1] do first = first - 1 end
  if first == header.sequence then return data end
  local bytes = ByteArray.new()
  for sequence = first, header.sequence - 1 do bytes:append(parts[sender .. sequence]) end
  bytes:append(data:whole():bytes())
  return cursor(bytes:tvb("Whole message"), data.pinfo, data.notes)
end

local function is_link(tvb)
  return tvb:len() >= link.header.size and tvb:raw(0, #LINK_MAGIC) == LINK_MAGIC
end

function link.proto.dissector(tvb, pinfo, root)
  if not is_link(tvb) then return 0 end
  local data, tree = cursor(tvb, pinfo, {}), root:add(link.proto, tvb())
  local header, heading = data:fields(tree, link.header), "Unknown"
  for name, kind in pairs(KIND) do
    if kind == header.kind then heading = name:sub(1, 1) .. name:sub(2):lower() end
  end
  local message = whole_message(data, tree, header)
  if header.version ~= LINK_VERSION then
    tree:add_proto_expert_info(unreadable, "Another version of the link; write the dissector again")
  elseif message then
    local step = header.kind == KIND.STEP and add_step or header.kind == KIND.REPLY and add_reply or add_control
    guarded(tree, step, message, tree, root)
  end
  show_notes(pinfo, "PON", heading, data.notes)
  return tvb:len()
end

for _, each in ipairs(protocols) do each.proto.fields = each.fields end

DissectorTable.get("udp.port"):add(LINK_PORT, link.proto)
DissectorTable.get("udp.port"):add_for_decode_as(omci.proto)
DissectorTable.get("ethertype"):add(OMCI_ETHERTYPE, omci.proto)
link.proto:register_heuristic("udp", function(tvb, pinfo, root)
  return is_link(tvb) and link.proto.dissector(tvb, pinfo, root) > 0
end)
