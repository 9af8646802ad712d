-- PLOAM messages, downstream frames, upstream bursts and AMCC frames. Checks are verified, but errors not corrected.

local ploam_name = new_field(ploam, "string", "name", "name")
local ploam_purpose = new_field(ploam, "string", "purpose", "purpose")
local ploam_direction = new_field(ploam, "string", "direction", "direction")
local ploam_serial = new_field(ploam, "string", "serial_text", "serial as text")
local ploam_content = new_field(ploam, "bytes", "content", "content")
local ploam_check = new_field(ploam, "bytes", "check", "check", base.NONE, "CRC-8 or MIC")
local ethernet = Dissector.get("eth_withfcs")

for _, layer in ipairs({gtc, xgtc}) do
  layer.payload = new_field(layer, "bytes", "payload", "payload", base.NONE, "A fragment, or encrypted")
  layer.idle = new_field(layer, "bytes", "idle", "idle fill")
  layer.rest = new_field(layer, "bytes", "rest", "not decoded")
  layer.bip = new_field(layer, "bytes", "bip", "bip", base.NONE, "Bit-interleaved parity")
  layer.granted_in = new_field(layer, "framenum", "granted_in", "granted in packet")
end
xgtc.psync = new_field(xgtc, "bytes", "psync", "psync")

local function serial_text(serial)
  if not serial:find("^[%u%d][%u%d][%u%d][%u%d]") then return nil end
  return serial:sub(1, 4) .. string.format("%02X%02X%02X%02X", serial:byte(5, 8))
end

local function add_ploam(data, tree, standard, direction)
  local set = ploam.sets[standard]
  local message = data:part(set.size)
  local raw = message:peek(set.size)
  local branch = tree:add(ploam.proto, message:whole())
  local header = message:fields(branch, set.header)
  local body, content = set[direction][header.message_type], message:part(message:left() - set.check_bytes)
  local name = body and body.title or "Unknown"
  branch:append_text(": " .. name .. ", ONU-ID " .. header.onu_id)
  branch:add(ploam_name, name):set_generated()
  branch:add(ploam_direction, direction):set_generated()
  if body then
    branch:add(ploam_purpose, body.doc):set_generated()
    local serial = serial_text(content:fields(branch, body).serial or "")
    if serial then branch:add(ploam_serial, serial):set_generated() end
  else
    content:add_rest(branch, ploam_content):add_proto_expert_info(unreadable, "Unknown PLOAM message type")
  end
  local check = message:add_rest(branch, ploam_check)
  if set.check_bytes == 1 and not has_good_crc8(raw) then check:add_proto_expert_info(bad_check, "Wrong PLOAM CRC") end
  if name ~= "No_Message" then data:note(name) end
end

local function give_up(data, tree, layer, why)
  (data:add_rest(tree, layer.rest) or tree):add_proto_expert_info(unreadable, why)
end

-- Nothing in a GEM header says what it carries, so a payload is passed on only if its own check or shape fits.
local function add_payload(data, tree, layer, is_whole)
  local raw = data:peek(data:left())
  if is_whole and looks_like_omci(raw) then
    add_omci(data, tree)
  elseif is_whole and #raw >= 18 and has_good_fcs(raw) then
    data:note("Ethernet")
    ethernet:call(data:whole():tvb(), data.pinfo, tree)
  else
    data:note("GEM payload")
    data:add_rest(tree, layer.payload)
  end
end

local function add_gem_frames(data, tree)
  while data:left() >= gtc.gem.size do
    local idle = data:part(data:left(), true)
    while idle:peek(gtc.gem.size) == GTC.gem_mask do idle.at = idle.at + gtc.gem.size end
    if idle.at > data.at then
      tree:add(gtc.idle, data:take(idle.at - data.at))
    else
      local header, branch, good = data:record(tree, gtc.gem, has_good_hec, GTC.gem_mask)
      if not good then return give_up(data, tree, gtc, "GEM frames after a bad header") end
      local payload = data:part(header.length)
      branch:set_text("GEM frame: port " .. header.port_id .. ", " .. header.length .. " bytes")
      branch:set_len(gtc.gem.size + header.length)
      add_payload(payload, branch, gtc, header.pti == 1)
    end
  end
  data:add_rest(tree, gtc.idle)
end

local function add_xgem_frames(data, tree)
  while data:left() >= xgtc.gem.size do
    local header, branch, good = data:record(tree, xgtc.gem, has_good_hec)
    if not good then return give_up(data, tree, xgtc, "XGEM frames after a bad header") end
    local length, is_idle = header.length, header.port_id == XGTC.idle_port_id
    local padded = (is_idle or length == 0) and length or max(8, length + -length % 4)
    local payload = data:part(padded):part(length)
    branch:set_text(is_idle and "Idle XGEM frame" or "XGEM frame: port " .. header.port_id .. ", " .. length .. " bytes")
    branch:set_len(xgtc.gem.size + padded)
    if not is_idle then add_payload(payload, branch, xgtc, header.last == 1 and header.key_index == 0) end
  end
  data:add_rest(tree, xgtc.idle)
end

-- Returns the map's bursts, each a list of allocations, by their StartTime.
local function add_bwmap(data, tree, layer, count, is_good)
  local bursts, burst, next_start = {}, nil, nil
  if count == 0 then return bursts end
  local map = data:part(count * layer.allocation.size)
  local branch = tree:add(map:whole(), "BWmap: " .. count .. (count == 1 and " allocation" or " allocations"))
  for _ = 1, count do
    local allocation, item, good = map:record(branch, layer.allocation, is_good)
    item:append_text(": Alloc-ID " .. allocation.alloc_id .. (allocation.ploamu == 1 and ", PLOAM" or ""))
    if not good then
      next_start = nil
    elseif allocation.start_time == next_start then
      burst[#burst + 1] = allocation
    else
      burst = {allocation, packet = data.pinfo.number}
      bursts[allocation.start_time] = burst
      data:note("grant")
    end
    if good then next_start = layer == gtc and allocation.stop_time + 1 or XGTC.continues_burst end
  end
  return bursts
end

-- The two frame functions report the frame's counter and its bursts to `remember`.
local function add_gtc_frame(data, tree, standard, remember)
  local start, item = data:record(tree, gtc.frame)
  if start.psync ~= GTC.psync then item:add_proto_expert_info(bad_check, "Wrong Psync") end
  add_ploam(data, tree, standard, "down")
  tree:add(gtc.bip, data:take(1))
  local first, _, first_good = data:record(tree, gtc.plend, has_good_crc8)
  local second, _, second_good = data:record(tree, gtc.plend, has_good_crc8)
  if not (first_good or second_good) then return give_up(data, tree, gtc, "The frame after two bad copies of Plend") end
  local plend = first_good and first or second
  remember(start.superframe, add_bwmap(data, tree, gtc, plend.allocations, has_good_crc8))
  data:part(plend.atm_cells * GTC.atm_cell_bytes):add_rest(tree, gtc.rest)
  add_gem_frames(data, tree)
end

local function add_psbd(data, tree, standard)
  local is_good = data:peek(#XGTC.psync) == XGTC.psync
  local item = tree:add(xgtc.psync, data:take(#XGTC.psync))
  if not is_good then item:add_proto_expert_info(bad_check, "Wrong PSync") end
  local counter = data:record(tree, xgtc.sfc, has_good_hec, XGTC.psbd_mask).superframe
  data:record(tree, standard == STANDARD.XG_PON and xgtc.identity or xgtc.oc, has_good_hec, XGTC.psbd_mask)
  return counter
end

local function before_trailer(data)
  return data:part(max(0, data:left() - XGTC.trailer_bytes))
end

local function add_xgtc_frame(data, tree, standard, remember)
  local counter = add_psbd(data, tree, standard)
  local lengths, _, good = data:record(tree, xgtc.hlend, has_good_hec)
  if not good then return give_up(data, tree, xgtc, "The frame after a bad HLend") end
  remember(counter, add_bwmap(data, tree, xgtc, lengths.allocations, has_good_hec))
  for _ = 1, lengths.ploams do add_ploam(data, tree, standard, "down") end
  add_xgem_frames(standard == STANDARD.XG_PON and data or before_trailer(data), tree)
  data:add_rest(tree, xgtc.bip)
end

local function add_amcc_frame(data, tree, standard, direction)
  add_psbd(data, tree, standard)
  local header, _, good = data:record(tree, xgtc.amcc, has_good_hec)
  if not good then return give_up(data, tree, xgtc, "The frame after a bad AMCC header") end
  for _ = 1, header.ploams do add_ploam(data, tree, standard, direction) end
  add_xgem_frames(data:part(header.payload_bytes), tree)
  tree:add(xgtc.bip, data:take(XGTC.trailer_bytes))
end

-- G-PON's sizes include FEC parity, which is not on the link. Only a burst's last codeword is short.
local function gtc_allocation_bytes(burst, index)
  local origin = burst[1].start_time - gtc.burst.size
  local function data_before(time, is_end)
    if burst[1].fec == 0 then return time - origin end
    local words, rest = floor((time - origin) / GTC.fec_word_bytes), (time - origin) % GTC.fec_word_bytes
    local parity = GTC.fec_word_bytes - GTC.fec_data_bytes
    return words * GTC.fec_data_bytes + (is_end and max(0, rest - parity) or min(rest, GTC.fec_data_bytes))
  end
  local size = data_before(burst[index].stop_time + 1, index == #burst) - data_before(burst[index].start_time, false)
  return size - (index == 1 and burst[1].ploamu * ploam.sets[STANDARD.G_PON].size or 0)
end

local function add_allocation(data, tree, layer, allocation)
  local branch = tree:add(data:whole(), "Alloc-ID " .. allocation.alloc_id)
  if layer == gtc and allocation.dbru > 1 then
    branch:add(gtc.rest, data:take(GTC.dbru_bytes[allocation.dbru])):set_text("DBRu of mode " .. allocation.dbru - 1)
  elseif allocation.dbru == 1 then
    data:record(branch, layer.dbru, has_good_crc8)
  end
  if layer == gtc then add_gem_frames(data, branch) else add_xgem_frames(data, branch) end
end

-- A burst does not describe itself: its layout is that of the grant which it answers.
local function add_burst(data, tree, standard, ticks_per_bit, burst)
  local layer = standard == STANDARD.G_PON and gtc or xgtc
  local header = data:record(tree, layer.burst, layer == xgtc and has_good_hec or nil)
  tree:append_text(", ONU-ID " .. header.onu_id)
  data:note("burst")
  local inner = layer == gtc and data or before_trailer(data)
  if burst then
    tree:add(layer.granted_in, burst.packet):set_generated()
    if burst[1].ploamu == 1 then add_ploam(inner, tree, standard, "up") end
    for index, allocation in ipairs(burst) do
      local size = layer == gtc and gtc_allocation_bytes(burst, index)
        or allocation.grant_size * floor(XGTC.unit_ticks / 8 / ticks_per_bit)
      size = min(size, inner:left())
      if size > 0 then add_allocation(inner:part(size), tree, layer, allocation) end
    end
  end
  if inner:left() > 0 then give_up(inner, tree, layer, burst and "Bytes beyond the grant" or "The grant is not in the capture") end
  if layer == xgtc then tree:add(xgtc.bip, data:take(XGTC.trailer_bytes)) end
end
