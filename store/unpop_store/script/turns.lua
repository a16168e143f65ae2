-- Which queued job runs next. In each lane it is the earliest job of the caller who was served
-- longest ago. So callers alternate, whatever each has queued, and none can be starved.
--
--   line:LANE:OWNER   sorted set: the owner's queued jobs, by order of arrival
--   turns:LANE        sorted set: the owners who have a line, by when they were last served
--   served:LANE:OWNER string: the same time, which outlasts the line
--   deadlines         sorted set: the queued jobs that may wait only so long, by when that ends

local MOST_SKIPPED = 1000 -- Entries that one call may drop, so that it stays short.

-- Give a queued job its place. Safe to repeat.
local function line_up(job)
  local arrival = call('ZSCORE', key('jobs', job.owner), job.id) or 0
  if call('ZADD', key('line', job.lane, job.owner), arrival, job.id) == 0 then
    return
  end
  local served = call('GET', key('served', job.lane, job.owner)) or 0
  call('ZADD', key('turns', job.lane), 'NX', served, job.owner)
  if job.queue_limit then
    local since = call('ZSCORE', key('queued', job.lane), job.id) or now
    call('ZADD', key('deadlines'), since + job.queue_limit, job.id)
  end
end

local function strike(lane, owner, id)
  local line = key('line', lane, owner)
  call('ZREM', line, id)
  if call('EXISTS', line) == 0 then
    call('ZREM', key('turns', lane), owner)
  end
end

local function leave_queue(job)
  strike(job.lane, job.owner, job.id)
  call('ZREM', key('queued', job.lane), job.id)
  if job.queue_limit then
    call('ZREM', key('deadlines'), job.id)
  end
end

local function note_served(job, time)
  call('SET', key('served', job.lane, job.owner), time, 'PX', job.time_limit + job.retention)
  call('ZADD', key('turns', job.lane), 'XX', time, job.owner)
end

local function load_queued(id)
  local job = load_known(id)
  return job and job.state == 'queued' and job
end

local function next_in_turn(lane)
  for _ = 1, MOST_SKIPPED do
    local owner = call('ZRANGE', key('turns', lane), 0, 0)[1]
    if not owner then
      return false
    end
    local id = call('ZRANGE', key('line', lane, owner), 0, 0)[1] or ''
    local job = load_queued(id)
    if job then
      return job
    end
    strike(lane, owner, id)
  end
  return false
end
