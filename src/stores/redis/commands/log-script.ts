/** A log keeps this many members, or 32 times as many while a burst of puts needs them. */
export const MOST_NAMES = 4096;
/**
 * A log lasts this long from its birth, or from the last time that someone took a position in it. A put that finds its
 * log gone has to evict, so the log outlasts the pause between the puts of a weekly job.
 */
export const LOG_LIFETIME = 8 * 86_400_000;

/**
 * This holds the script's functions for write logs. A position is a whole number that only grows, and the member
 * `newest` keeps the log's highest score whole. A note's names stand half a unit below its position, and never below
 * the server's time in microseconds. A name with a whole score bears no time: it is from an older release, or from a
 * user who may not ask for the time.
 */
export const LOG_FUNCTIONS = `
local MOST_NAMES, LOG_LIFETIME, UNDATED = ${MOST_NAMES}, ${LOG_LIFETIME}, -1

local function below(position)
  return string.format('%.1f', position - 0.5)
end
local function timeOf(noted)
  return noted % 1 > 0 and math.ceil(noted) or UNDATED
end
-- Gives the latest time at which one of the names may have been written after the position 'known', or 0 for none.
local function writtenAt(key, newest, names, known, asked, trustsBirth)
  if not newest or newest < asked then return UNDATED end
  if newest == known then return 0 end
  local first = call('ZRANGE', key, 0, 0, 'WITHSCORES')
  local oldest, latest = tonumber(first[2]), 0
  if oldest > asked then return UNDATED end
  if oldest > known then
    if first[1] ~= 'birth' then latest = timeOf(oldest) elseif not trustsBirth then latest = oldest end
    if latest == UNDATED then return UNDATED end
  end
  for _, name in ipairs(names) do
    local noted = tonumber(call('ZSCORE', key, '=' .. name)) or 0
    if noted > known then
      if timeOf(noted) == UNDATED then return UNDATED end
      latest = math.max(latest, timeOf(noted))
    end
  end
  return latest
end
local function parseStart(text)
  local known, asked, trustsBirth = string.match(text, '(%d+) (%d+) (%d)')
  return tonumber(known), tonumber(asked), trustsBirth == '1'
end
local function trim(key, position, isLagging)
  if isLagging then call('ZADD', key, digits(position), 'lagging') end
  local lagging = tonumber(call('ZSCORE', key, 'lagging'))
  if not lagging then return call('ZREMRANGEBYRANK', key, 0, -1 - MOST_NAMES) end
  -- The score of 'calm' is that of 'lagging', plus one for each note since.
  local calm, kept = math.max(tonumber(call('ZSCORE', key, 'calm')) or 0, lagging), MOST_NAMES
  if calm - lagging < MOST_NAMES then
    kept = 32 * MOST_NAMES
    if not isLagging then call('ZADD', key, digits(calm + 1), 'calm') end
  end
  -- A log that has grown shrinks a little at a time, so that no call holds Redis up.
  call('ZREMRANGEBYRANK', key, 0, score(key, -kept - 512) and 511 or -1 - kept)
end

local taken
function functions.position(key, ttl)
  local position = score(key, -1)
  if not position then
    -- Where the time is refused, the second try raises that refusal.
    position = clock() > 0 and clock() or microseconds(call('TIME'))
    call('ZADD', key, digits(position), 'birth')
  end
  call('PEXPIRE', key, ttl)
  taken = position
  return position
end
function functions.swapAtPosition(key, id, text, ttl)
  return taken and functions.swap(key, id, (string.gsub(text, '0(,"value":null})$', digits(taken) .. '%1')), ttl) or 0
end
function functions.written(key, since, names)
  since = tonumber(since)
  return writtenAt(key, score(key, -1), cjson.decode(names), since, since, false) == 0 and 0 or 1
end
function functions.open(key, ttl)
  return { clock(), functions.position(key, ttl), 0 }
end
function functions.check(key, since, names)
  local newest = score(key, -1)
  return { clock(), newest or 0, writtenAt(key, newest, cjson.decode(names), parseStart(since)) }
end
function functions.note(key, since, names)
  names = cjson.decode(names)
  local newest, written, isLagging = score(key, -1), UNDATED, false
  if newest and since ~= '' then
    local known, asked, trustsBirth = parseStart(since)
    written = writtenAt(key, newest, names, known, asked, trustsBirth)
    -- The puts of a burst all began at one position. If the log forgot it, the rest of them could only evict.
    isLagging = newest > asked and (score(key, -MOST_NAMES / 2) or 0) > asked
  elseif not newest then
    -- A log that cannot be made, as on a full server, has nothing to forget either.
    if clock() == 0 or not pcall(call, 'ZADD', key, digits(clock()), 'birth') then return { clock(), 0, UNDATED } end
    call('PEXPIRE', key, LOG_LIFETIME)
    newest = clock()
  end
  local position = math.max(newest, clock()) + 1
  local noted = clock() > 0 and below(position) or digits(position)
  local members = { digits(position), 'newest' }
  for at, name in ipairs(names) do members[2 * at + 1], members[2 * at + 2] = noted, '=' .. name end
  call('ZADD', key, unpack(members))
  trim(key, position, isLagging)
  return { clock(), position, written }
end
function functions.noteEverything(key)
  local position = math.max(score(key, -1) or 0, clock()) + 1
  -- A script that has removed a key may write past maxmemory, so the test for room comes first.
  local hasRoom = clock() > 0 and pcall(call, 'ZADD', key, digits(position), 'newest')
  call('UNLINK', key)
  if not hasRoom then return { clock(), 0, 0 } end
  call('ZADD', key, below(position), 'everything', digits(position), 'newest')
  call('PEXPIRE', key, LOG_LIFETIME)
  return { clock(), position, 0 }
end
`;
