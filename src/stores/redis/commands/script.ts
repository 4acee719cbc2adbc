import { createHash } from 'node:crypto';
import { LOG_FUNCTIONS } from './log-script';

/**
 * The one script runs a list of its functions, each on one key with three arguments, so that it serves a batch on one
 * server and a single key on a Cluster. `ScriptFunctions` describes each. A function that fails answers `!COMMAND
 * error`.
 */
export const SCRIPT = `
local function checked(name, reply)
  if type(reply) == 'table' and reply.err then error('!' .. name .. ' ' .. reply.err, 0) end
  return reply
end
local function call(name, ...)
  return checked(name, redis.pcall(name, ...))
end
local function start(key, length)
  local text = redis.pcall('GETRANGE', key, 0, length - 1)
  if type(text) == 'table' and string.find(text.err, 'WRONGTYPE') then return '' end
  return checked('GETRANGE', text)
end
local function idIn(text)
  local label = string.match(text, '^{"hs1":"([%w_-]+)"')
  return label and #label == 19 and string.sub(label, 10) or ''
end
local function holds(key, id)
  return idIn(start(key, 28)) == id
end
local function score(key, rank)
  return tonumber(call('ZRANGE', key, rank, rank, 'WITHSCORES')[2])
end
local function digits(number)
  return string.format('%.0f', number)
end
local function microseconds(time)
  return time[1] * 1000000 + time[2]
end
local readTime
-- Gives one time for the whole script call, or 0 if the server refuses to tell it.
local function clock()
  if not readTime then
    local time = redis.pcall('TIME')
    readTime = time.err and 0 or microseconds(time)
  end
  return readTime
end

local functions = {}

function functions.time()
  return { clock() }
end
function functions.swap(key, id, text, ttl)
  if id == '' and ttl ~= '' and call('SET', key, text, 'NX', 'PX', ttl) then return 1 end
  local held = idIn(start(key, 28))
  if held ~= id then return held ~= '' and held == idIn(text) and 1 or 0 end
  if text == '' then call('UNLINK', key)
  elseif ttl == '' then call('SET', key, text)
  else call('SET', key, text, 'PX', ttl) end
  return 1
end
function functions.renew(key, id, ttl)
  return holds(key, id) and call('PEXPIRE', key, ttl) or 0
end
function functions.renewPin(key, id, ttl)
  return start(key, 9) == '{"hs1":"p' and functions.renew(key, id, ttl) or 0
end
function functions.append(key, offset, piece, ttl)
  -- To write nothing gives the length, with no need for an ACL to allow STRLEN.
  if call('SETRANGE', key, 0, '') ~= tonumber(offset) then return 0 end
  call('SETRANGE', key, offset, piece)
  return call('PEXPIRE', key, ttl)
end
local collected
function functions.collect(key, length)
  local text = start(key, 0)
  redis.pcall('UNLINK', key)
  collected = #text == tonumber(length) and text
  return collected and 1 or 0
end
function functions.swapCollected(key, id, ttl)
  return collected and functions.swap(key, id, collected, ttl) or 0
end
function functions.relabel(key, id, newId)
  if not holds(key, id) then return 0 end
  call('SETRANGE', key, 17, newId)
  return 1
end
function functions.pin(key, text, ttl)
  local old = start(key, 28)
  if idIn(old) ~= '' and string.sub(old, 10, 17) == string.sub(text, 10, 17) then return idIn(old) end
  if call('SET', key, text, 'NX', 'PX', ttl) then return idIn(text) end
  call('SET', key, text, 'PX', ttl)
  return (idIn(old) == '' and '?' or '') .. idIn(text)
end
function functions.age(key, renews)
  local text = start(key, 100)
  local left = call('PTTL', key)
  local idle, grace = string.match(text, '^,"idle":(%d+),"grace":(%d+)', 29)
  if renews == '1' and idle and left > tonumber(grace) then
    left = idle + grace
    call('PEXPIRE', key, digits(left))
  end
  return { idIn(text), left }
end
function functions.head(key)
  local length = 128
  while true do
    local text = start(key, length)
    if idIn(text) == '' then return '' end
    local stop = string.find(text, ',"value":', 29, true)
    if stop then return string.sub(text, 1, stop + 8) .. '}' end
    if #text < length then return '' end
    length = length * 8
  end
end
function functions.outline(key)
  local head = functions.head(key)
  if head == '' then return { '', 0, 0 } end
  local length = redis.pcall('STRLEN', key)
  return { head, call('PTTL', key), type(length) == 'number' and length or #start(key, 0) }
end

local function dated(stamp, sign)
  return stamp .. sign .. digits(clock()) .. '\\n'
end
function functions.enrol(key, fresh, reader, most)
  local old = start(key, 0)
  local stamp = old
  if not string.find(stamp, '^hs1 ' .. string.rep('[%w_-]', 8) .. '\\n') then stamp = dated(fresh, '+') end
  if reader ~= '' and not string.find(stamp, '\\n' .. reader .. '\\n', 1, true) then
    stamp = (#stamp + #reader < tonumber(most) and stamp or dated(fresh, '+')) .. reader .. '\\n'
  end
  if stamp ~= old then call('SET', key, stamp) end
  return { clock(), stamp }
end
function functions.clear(key, fresh)
  local stamp = dated(fresh, '!')
  if pcall(call, 'SET', key, stamp) then return stamp end
  call('UNLINK', key)
  return ''
end
function functions.restamp(key, old, text)
  if start(key, 0) ~= old then return 0 end
  if text == '' then call('UNLINK', key) else call('SET', key, text) end
  return 1
end
function functions.stampTag(key, fresh, ttl)
  local stamp = start(key, 9)
  if #stamp ~= 8 then
    if fresh ~= '' then call('SET', key, fresh, 'PX', ttl) end
    return fresh
  end
  if call('PTTL', key) < tonumber(ttl) then call('PEXPIRE', key, ttl) end
  return stamp
end
function functions.remember(key, member)
  return call('SADD', key, member)
end
${LOG_FUNCTIONS}
local function now()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function rewrite(key, drops, added)
  local kept = {}
  for line in string.gmatch(start(key, 0), '[^\\n]+') do
    if not drops(line) then kept[#kept + 1] = line .. '\\n' end
  end
  local text = table.concat(kept) .. added
  if text == '' then call('UNLINK', key) else call('SET', key, text) end
  return #kept
end
function functions.announce(key, id, text, ttl)
  local line = text == '' and '' or id .. ' ' .. digits(now() + ttl) .. ' ' .. text .. '\\n'
  return rewrite(key, function(old) return string.sub(old, 1, #id) == id end, line)
end
function functions.retract(key, line, rest)
  if not string.find(start(key, 0), line .. '\\n', 1, true) then return 0 end
  return rewrite(key, function(old) return old == line end, rest)
end
function functions.lapsed(key)
  local lapsed, time = {}, now()
  for line in string.gmatch(start(key, 0), '[^\\n]+') do
    if (tonumber(string.match(line, '^%S+ (%d+) ')) or 0) < time then lapsed[#lapsed + 1] = line end
  end
  return lapsed
end
function functions.enlist(key, id, ttl)
  local time = now()
  call('ZADD', key, digits(time + ttl), id)
  while (score(key, 0) or math.huge) <= time do call('ZREMRANGEBYRANK', key, 0, 0) end
  return 1
end
function functions.enlisted(key)
  local listed, time, all = {}, now(), call('ZRANGE', key, 0, -1, 'WITHSCORES')
  for at = 1, #all, 2 do
    if tonumber(all[at + 1]) > time then listed[#listed + 1] = { all[at], math.min(all[at + 1] - time, 1000) } end
  end
  return listed
end
function functions.acknowledge(key, id, ttl)
  call('SET', key, start(key, 0) .. id .. ' ', 'PX', ttl)
  return 1
end

function functions.setBits(key, shape, id, offsets)
  local header = start(key, #shape + #id)
  if string.sub(header, 1, #shape) ~= shape then
    header = shape .. id
    call('SET', key, header .. '0')
  end
  for offset in string.gmatch(offsets, '%d+') do call('SETBIT', key, offset, 1) end
  return header
end
function functions.seal(key, header)
  if start(key, #header) ~= header then return 0 end
  call('SETRANGE', key, #header, '1')
  return 1
end
function functions.hasBits(key, shape, length, offsets)
  local header = start(key, length + 1)
  if string.sub(header, 1, #shape) ~= shape or string.sub(header, length + 1) ~= '1' then return -1 end
  for offset in string.gmatch(offsets, '%d+') do
    if call('GETBIT', key, offset) == 0 then return 0 end
  end
  return 1
end

local replies = {}
for index, key in ipairs(KEYS) do
  local at = index * 4
  local ok, reply = pcall(functions[ARGV[at - 3]], key, ARGV[at - 2], ARGV[at - 1], ARGV[at])
  if not ok then
    taken = nil
    reply = '!' .. (string.match(tostring(reply), '^!(.*)') or 'EVALSHA ERR ' .. tostring(reply))
  end
  replies[index] = reply
end
return replies
`;

export const SCRIPT_SHA = createHash('sha1').update(SCRIPT).digest('hex');
