-- What each caller's jobs take up: unfinished `jobs`, their requests' `bytes`, and the bytes `kept`
-- of finished ones.
--
--   ledger            hash: ID -> "JOBS:BYTES:KEPT:OWNER", what that job is charged
--   usage             hash: "OWNER:MEASURE" -> the sum of the owner's charges, unless 0

local KEPT_OVERHEAD = 1536 -- About what a finished job's keys and index entries cost Redis.
local STREAM_OVERHEAD = 4608 -- Redis sets 4 KiB aside for a stream, however short.

local function size_kept(job)
  local main, parts = key('job', job.id), key('job', job.id, 'parts')
  local size, steps = KEPT_OVERHEAD, call('XLEN', key('job', job.id, 'steps'))
  if steps > 0 then
    size = size + STREAM_OVERHEAD + steps * call('HSTRLEN', main, 'progress')
  end
  for _, field in ipairs({ 'record', 'result', 'brief' }) do
    size = size + call('HSTRLEN', main, field)
  end
  for _, chunk in ipairs(call('HKEYS', parts)) do
    size = size + call('HSTRLEN', parts, chunk)
  end
  return size
end

local function charge(owner, measure, amount)
  local field = owner .. ':' .. measure
  if amount ~= 0 and call('HINCRBY', key('usage'), field, amount) == 0 then
    call('HDEL', key('usage'), field)
  end
end

-- Make a job's charge fit the job as it stands, which is nil if it is gone. Safe to repeat.
-- Returns whether the charge changed.
local function settle(id, job)
  local entry = call('HGET', key('ledger'), id) or '0:0:0:'
  local had_jobs, had_bytes, had_kept, owner = string.match(entry, '(%d+):(%d+):(%d+):(.*)')
  local jobs, bytes, kept = 0, 0, 0
  if not job then
    call('HDEL', key('ledger'), id)
  else
    if job.ended then
      kept = had_kept == '0' and size_kept(job) or had_kept
    else
      jobs, bytes = 1, job.bytes
    end
    owner = job.owner
    local fitting = table.concat({ jobs, bytes, kept, owner }, ':')
    if fitting ~= entry then
      call('HSET', key('ledger'), id, fitting)
    end
  end
  charge(owner, 'jobs', jobs - had_jobs)
  charge(owner, 'bytes', bytes - had_bytes)
  charge(owner, 'kept', kept - had_kept)
  count('kept', kept - had_kept)
  return jobs - had_jobs ~= 0 or kept - had_kept ~= 0
end

-- The setting in args.limits that one more job, of this size, would pass. A result's size is not
-- known in advance, so it counts as one byte: jobs are taken until the budget is spent.
local function limit_reached(owner, bytes)
  local settings, wanted = { 'max_queued_jobs', 'max_queued_bytes', 'max_kept_bytes' }, { 1, bytes, 1 }
  local function passed(suffix, used)
    for at, setting in ipairs(settings) do
      local limit = args.limits[setting .. suffix]
      if limit and (used[at] or 0) + wanted[at] > limit then
        return setting .. suffix
      end
    end
    return false
  end
  local own = call('HMGET', key('usage'), owner .. ':jobs', owner .. ':bytes', owner .. ':kept')
  return passed('_per_caller', own) or passed('', call('HMGET', key('totals'), 'jobs', 'bytes', 'kept'))
end
