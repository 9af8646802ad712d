-- OMCI messages, with the attributes of the classes in the catalogue.

local omci_rest = new_field(omci, "bytes", "data", "data", base.NONE, "Contents that are not taken apart")
local omci_check = new_field(omci, "uint32", "check", "check", base.HEX, nil, nil, "CRC-32 or MIC")
local omci_table_bytes = new_field(omci, "uint32", "table_bytes", "table size", base.DEC, nil, nil, "Bytes in a table")
local omci_name = new_field(omci, "string", "name", "name")
local BASELINE, EXTENDED, BASELINE_CONTENTS_BYTES = 0x0A, 0x0B, 32

local function declare_class(class_id, rows)
  local attributes = {}
  for index, row in ipairs(rows) do
    local key, label, kind, size, set_by_create = table.unpack(row)
    local name, field = "me" .. class_id .. "." .. key, nil
    if kind == "string" then
      field = new_field(omci, "string", name, label)
    elseif kind == "table" or kind == "bytes" then
      field = new_field(omci, "bytes", name, label)
    else
      local type_name = (kind == "int" and "int" or "uint") .. (size > 4 and 64 or 8 * size)
      field = new_field(omci, type_name, name, label, kind == "hex" and base.HEX or base.DEC)
    end
    attributes[index] = {
      field = field, label = label, size = size, is_table = kind == "table", set_by_create = set_by_create,
      bit = bit.rshift(0x10000, index),
    }
  end
  omci.classes[class_id] = attributes
end

local function crc32(raw, start, polynomial, reflected)
  local crc = start
  for index = 1, #raw do
    crc = bit.bxor(crc, reflected and raw:byte(index) or bit.lshift(raw:byte(index), 24))
    for _ = 1, 8 do
      local carries = bit.band(reflected and crc or bit.rshift(crc, 31), 1) == 1
      crc = reflected and bit.rshift(crc, 1) or bit.lshift(crc, 1)
      if carries then crc = bit.bxor(crc, polynomial) end
    end
  end
  return bit.tohex(crc)
end

-- Both CRCs leave a fixed remainder when run over data and check together.
local function has_good_omci_crc(raw)
  return crc32(raw, -1, 0x04C11DB7, false) == "c704dd7b"
end

local function has_good_fcs(raw)
  return crc32(raw, -1, -0x12477CE0, true) == "debb20e3"
end

-- Adds the attributes of a mask, or with no mask those of a Create. `tables` is "row", "size" or "absent".
local function add_attributes(data, tree, class_id, mask, tables)
  for _, attribute in ipairs(omci.classes[class_id] or {}) do
    local wanted = attribute.set_by_create
    if mask then wanted = bit.band(mask, attribute.bit) ~= 0 end
    local form = attribute.is_table and tables or "row"
    if wanted and form ~= "absent" then
      if data:left() < (form == "size" and 4 or attribute.size) then return end
      if form == "size" then
        tree:add(omci_table_bytes, data:take(4)):prepend_text(attribute.label .. ", ")
      else
        tree:add(attribute.field, data:take(attribute.size))
      end
    end
  end
end

local function add_rows(data, tree, class_id, mask)
  for _, attribute in ipairs(omci.classes[class_id] or {}) do
    if bit.band(mask, attribute.bit) ~= 0 then
      while data:left() >= attribute.size do tree:add(attribute.field, data:take(attribute.size)) end
      return
    end
  end
end

local function add_surplus(data, tree)
  if data:peek(data:left()):find("[^\0]") then data:add_rest(tree, omci_rest) end
end

local function class_name(class_id)
  return class_names[class_id] or "class " .. class_id
end

local function add_upload_records(data, tree, extended)
  while data:left() >= omci.uploaded.size + (extended and omci.uploaded_size.size or 0) do
    local start, size = data.at, data:left() - omci.uploaded.size
    local branch = tree:add(data:whole(), "Entity")
    if extended then size = data:fields(branch, omci.uploaded_size).values_bytes end
    local head = data:fields(branch, omci.uploaded)
    local values = data:part(min(size, data:left()))
    branch:append_text(": " .. class_name(head.reported_class_id))
    branch:set_len(values.stop - start)
    data:note("reports " .. class_name(head.reported_class_id))
    add_attributes(values, branch, head.reported_class_id, head.mask, "row")
    add_surplus(values, branch)
  end
end

local function add_contents(data, tree, header, extended)
  local action, class_id, answer = header.action, header.class_id, header.ack == 1
  if answer and action == ACTION.MIB_UPLOAD_NEXT then return add_upload_records(data, tree, extended) end
  local key = (action + 32 * header.ack) .. (extended and "e" or "b")
  local layout = omci.layouts[key .. class_id] or omci.layouts[key]
  local head = layout and data:fields(tree, layout, nil, true) or {}
  local mask = head.mask or 0
  if (head.result or 0) ~= 0 then data:note("result " .. head.result) end
  if not answer then
    if action == ACTION.CREATE then add_attributes(data, tree, class_id, nil, "row") end
    if action == ACTION.SET then add_attributes(data, tree, class_id, mask, "row") end
    if action == ACTION.ATTRIBUTE_VALUE_CHANGE then add_attributes(data, tree, class_id, mask, "absent") end
    if action == ACTION.SET_TABLE then add_rows(data, tree, class_id, mask) end
  elseif action == ACTION.GET or action == ACTION.GET_CURRENT_DATA then
    local values = data:part(data:left() - (extended and 0 or omci.failure_masks.size))
    if head.result == 0 or head.result == 9 then add_attributes(values, tree, class_id, mask, "size") end
    add_surplus(values, tree)
    if not extended then data:fields(tree, omci.failure_masks) end
  elseif action == ACTION.GET_ALL_ALARMS_NEXT then
    while data:left() >= omci.alarm_report.size do data:fields(tree, omci.alarm_report) end
  end
end

-- Whether a GEM payload has exactly the shape of an OMCI message with its check.
local function looks_like_omci(raw)
  if #raw < 14 then return false end
  if raw:byte(4) == BASELINE then return #raw == 48 and bits(raw, 8 * 42, 16) == 40 end
  return raw:byte(4) == EXTENDED and #raw == 14 + bits(raw, 8 * 8, 16)
end

-- Devices log messages without their trailer or check, so neither has to be there.
local function add_omci(data, tree)
  local raw = data:peek(data:left())
  local branch = tree:add(omci.proto, data:whole())
  guarded(branch, function()
    local extended = raw:byte(4) == EXTENDED
    local header = data:fields(branch, extended and omci.extended_header or omci.header)
    if not extended and header.device_id ~= BASELINE then
      return branch:add_proto_expert_info(unreadable, "Unknown OMCI format")
    end
    local name = (action_names[header.action] or "Type " .. header.action) .. (header.ack == 1 and " response" or "")
    local text = string.format("%s, %s 0x%04x", name, class_name(header.class_id), header.instance)
    branch:append_text(": " .. text)
    branch:add(omci_name, name):set_generated()
    data:note(name .. " (" .. class_name(header.class_id) .. ")")
    local contents = data:part(extended and header.length or BASELINE_CONTENTS_BYTES)
    add_contents(contents, branch, header, extended)
    add_surplus(contents, branch)
    if not extended and data:left() >= omci.trailer.size then data:record(branch, omci.trailer) end
    if data:left() >= 4 then
      local is_crc = has_good_omci_crc(raw:sub(1, #raw - data:left() + 4))
      branch:add(omci_check, data:take(4)):append_text(is_crc and " (correct CRC)" or " (a MIC, or a wrong CRC)")
    end
  end)
end

function omci.proto.dissector(tvb, pinfo, tree)
  local notes = {}
  add_omci(cursor(tvb, pinfo, notes), tree)
  show_notes(pinfo, "OMCI", "", notes)
end
