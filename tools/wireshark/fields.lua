-- Protocols, fields and a cursor that reads declared records. The code keeps to what Lua 5.2 to 5.4 have in common.

local floor, min, max = math.floor, math.min, math.max
local protocols = {}

local function protocol(name, title)
  local self = {name = name, proto = Proto(name, title), fields = {}}
  protocols[#protocols + 1] = self
  return self
end

local link = protocol("pon_link", "ponemu link")
local gtc = protocol("pon_gtc", "G-PON transmission convergence")
local xgtc = protocol("pon_xgtc", "XG-PON, XGS-PON and NG-PON2 transmission convergence")
local ploam = protocol("pon_ploam", "PLOAM")
local omci = protocol("pon_omci", "OMCI (ponemu)")
ploam.sets, omci.layouts, omci.classes = {}, {}, {}

local truncated = ProtoExpert.new("pon_link.truncated", "The data ends too soon", expert.group.MALFORMED, expert.severity.ERROR)
local bad_check = ProtoExpert.new("pon_link.bad_check", "Wrong check", expert.group.CHECKSUM, expert.severity.WARN)
local unreadable = ProtoExpert.new("pon_link.unreadable", "Not decoded", expert.group.UNDECODED, expert.severity.NOTE)
link.proto.experts = {truncated, bad_check, unreadable}

local function new_field(owner, type_name, name, label, ...)
  local field = ProtoField[type_name](owner.name .. "." .. name, label, ...)
  owner.fields[#owner.fields + 1] = field
  return field
end

-- A field that only names a special value or two would make Wireshark call every other value "Unknown".
local function is_enumeration(values)
  local count = 0
  for _ in pairs(values) do count = count + 1 end
  return count > 2 or (count == 2 and values[0] ~= nil and values[1] ~= nil)
end

local function declare_field(owner, label, name, kind, offset, width, doc, values)
  local first, lead = floor(offset / 8), offset % 8
  local size = floor((lead + width + 7) / 8)
  local place = {label = label, kind = kind, offset = offset, width = width, first = first, size = size, scale = 1}
  local names, mask = nil, nil
  if is_enumeration(values) then names = values else place.special = values end
  if width < 8 * size and size <= 4 and kind ~= "int" then
    place.scale = floor(2 ^ (8 * size - lead - width))
    mask = floor(2 ^ width - 1) * place.scale
  end
  if kind == "bytes" then
    place.field = new_field(owner, "bytes", name, label, base.NONE, doc)
  elseif kind == "flag" then
    place.field = new_field(owner, "bool", name, label, 8, nil, mask, doc)
  else
    local type_name = kind .. (width > 32 and 64 or 8 * min(size, 4))
    local is_hex = label:find("mask$") or label:find("instance$") or label:find("pon_id$") or label == "hec" or label == "crc"
    place.field = new_field(owner, type_name, name, label, is_hex and kind == "uint" and base.HEX or base.DEC, names, mask, doc)
  end
  return place
end

local function declare(owner, title, doc, size, rows)
  local record = {title = title, doc = doc, size = size, places = {}}
  for index, row in ipairs(rows) do
    record.places[index] = declare_field(owner, table.unpack(row))
  end
  return record
end

-- Up to 32 bits of a string, by arithmetic that is exact in a double.
local function bits(raw, offset, width)
  local last, value = floor((offset + width - 1) / 8), 0
  for index = floor(offset / 8), last do value = value * 256 + raw:byte(index + 1) end
  return floor(floor(value / 2 ^ (8 * (last + 1) - offset - width)) % 2 ^ width)
end

local function unmasked(raw, mask)
  local bytes = {}
  for index = 1, #raw do bytes[index] = bit.bxor(raw:byte(index), mask:byte(index)) end
  return string.char(table.unpack(bytes))
end

-- The remainder of the first `count` bits, divided by a polynomial of that degree.
local function remainder(raw, count, polynomial, degree)
  local rest, top = 0, bit.lshift(1, degree)
  for index = 0, count - 1 do
    rest = rest * 2 + bit.band(bit.rshift(raw:byte(floor(index / 8) + 1), 7 - index % 8), 1)
    if rest >= top then rest = bit.bxor(rest, polynomial) end
  end
  return rest
end

local function has_good_crc8(raw)
  return remainder(raw, 8 * #raw, 0x107, 8) == 0
end

local function has_good_hec(raw)
  return remainder(raw, 8 * #raw - 1, 0x1539, 12) == 0 and remainder(raw, 8 * #raw, 3, 1) == 0
end

local TOO_SHORT = {}
local Cursor = {}
Cursor.__index = Cursor

local function cursor(tvb, pinfo, notes)
  return setmetatable({tvb = tvb, pinfo = pinfo, notes = notes, at = 0, stop = tvb:len()}, Cursor)
end

function Cursor:left()
  return self.stop - self.at
end

function Cursor:take(size)
  if size > self:left() then error(TOO_SHORT) end
  self.at = self.at + size
  return size > 0 and self.tvb(self.at - size, size) or self.tvb(0, 0)
end

function Cursor:peek(size)
  size = min(size, self:left())
  return size > 0 and self.tvb:raw(self.at, size) or ""
end

function Cursor:whole()
  return self:left() > 0 and self.tvb(self.at, self:left()) or self.tvb(0, 0)
end

-- A cursor for the next bytes, which this one moves past unless told to stay.
function Cursor:part(size, stay)
  if size > self:left() then error(TOO_SHORT) end
  local part = cursor(self.tvb, self.pinfo, self.notes)
  part.at, part.stop = self.at, self.at + size
  if not stay then self.at = part.stop end
  return part
end

function Cursor:add_rest(tree, field)
  if self:left() > 0 then return tree:add(field, self:take(self:left())) end
end

-- A word for the Info column.
function Cursor:note(text)
  if self.notes[text] then
    self.notes[text] = self.notes[text] + 1
  else
    self.notes[text], self.notes[#self.notes + 1] = 1, text
  end
end

local function add_place(tree, range, raw, place)
  local own = range:range(place.first, place.size)
  if place.kind == "bytes" then
    tree:add(place.field, own)
    return own:raw()
  end
  local low_width = min(place.width, 32)
  local value = bits(raw, place.offset + place.width - low_width, low_width)
  if place.width > 32 then
    tree:add(place.field, own, UInt64.new(value, bits(raw, place.offset, place.width - 32)))
    return value -- the low half is all that anything depends on
  end
  if place.kind == "int" and value >= 2 ^ (place.width - 1) then value = floor(value - 2 ^ place.width) end
  local item = tree:add(place.field, own, value * place.scale)
  if place.special and place.special[value] then item:append_text(" (" .. place.special[value] .. ")") end
  return value
end

-- Adds a record's fields to the tree and returns their values. With `may_be_short`, missing ones are left out.
function Cursor:fields(tree, record, mask, may_be_short)
  local size = may_be_short and min(record.size, self:left()) or record.size
  local raw, values = self:peek(size), {}
  local range = self:take(size)
  if mask then raw = unmasked(raw, mask) end
  for _, place in ipairs(record.places) do
    if place.first + place.size <= size then values[place.label] = add_place(tree, range, raw, place) end
  end
  return values, raw
end

-- The same in a branch of its own. Also returns the branch, and whether the record's check is good.
function Cursor:record(tree, record, is_good, mask)
  local branch = tree:add(self:part(record.size, true):whole(), record.title)
  local values, raw = self:fields(branch, record, mask)
  local good = not is_good or is_good(raw)
  if not good then branch:add_proto_expert_info(bad_check, "Wrong check of the " .. record.title) end
  return values, branch, good
end

-- Runs a step of decoding. If the data ends too soon, that is marked and the caller goes on.
local function guarded(tree, step, ...)
  local done, problem = pcall(step, ...)
  if done then return end
  if problem ~= TOO_SHORT then error(problem, 0) end
  tree:add_proto_expert_info(truncated)
end

local function show_notes(pinfo, protocol_name, heading, notes)
  local words = {}
  for index, text in ipairs(notes) do
    words[index] = notes[text] > 1 and text .. " x" .. notes[text] or text
  end
  pinfo.cols.protocol = protocol_name
  pinfo.cols.info = heading .. (#heading > 0 and #words > 0 and ": " or "") .. table.concat(words, ", ")
end
