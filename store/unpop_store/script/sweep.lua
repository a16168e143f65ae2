-- The sweep, which every server runs twice a second. Each of its steps does a bounded amount.

local SWEEP_BATCH = 1000
local SCAN_BATCH = 100
local DELIVERY_GRACE = 2000 -- A message may spend this long between the queue and a claim.
local SPARE_MESSAGES = 1000

local function due(index)
  return ipairs(call('ZRANGE', index, '-inf', now, 'BYSCORE', 'LIMIT', 0, SWEEP_BATCH))
end

-- Go round a collection, over successive sweeps. `step` takes a cursor, and returns the next one, or
-- nil at the end, and whether it mended anything. If it did, as after an upgrade, more is due.
local function go_round(name, step)
  local first = call('HGET', key('cursors'), name) or nil
  local cursor, mended = first, false
  for _ = 1, SWEEP_BATCH / SCAN_BATCH do
    cursor, mended = step(cursor)
    if not (cursor and mended) then
      break
    end
  end
  if cursor then
    call('HSET', key('cursors'), name, cursor)
  elseif first then
    call('HDEL', key('cursors'), name)
  end
end

local function recover_from_silent_workers()
  -- After a gap Redis may have been down, so that live workers could not renew: let them.
  local swept = tonumber(call('SET', key('swept'), now, 'GET')) or now
  if now - swept > args.outage then
    for _, id in ipairs(call('ZRANGE', key('leases'), '-inf', now + args.outage, 'BYSCORE')) do
      call('ZADD', key('leases'), now + args.outage, id)
    end
  end
  local recovered = {}
  for _, id in due(key('leases')) do
    local job = load(id)
    if not job then
      call('ZREM', key('leases'), id)
    elseif is_open(job) then
      take_back(job, 'it fell silent: it was killed, ran out of memory, or lost its connection')
      table.insert(recovered, id)
    end
  end
  return recovered
end

local function end_overdue_waits()
  for _, id in due(key('deadlines')) do
    local job = load_queued(id)
    if job then
      time_out_in_queue(job)
    end
    call('ZREM', key('deadlines'), id)
  end
end

-- Any message will wake a worker for any job, so it is enough that there are as many as jobs.
local function mend_queue(lane)
  local queued, messages = key('queued', lane), {}
  local most = call('ZCARD', queued) + SPARE_MESSAGES
  for version in pairs(KNOWN_VERSIONS) do
    messages[version] = call('LLEN', queue_of(lane, version))
    if messages[version] > most then -- Jobs that end in the queue leave theirs behind.
      call('LTRIM', queue_of(lane, version), 0, most - 1)
    end
  end
  -- Oldest first, or a job that was given its place could pass an earlier one that has none yet.
  go_round(queued, function(after)
    local from, mended = after and '(' .. after or '-inf', false
    local last = call('ZRANGE', queued, from, '+inf', 'BYSCORE', 'LIMIT', SCAN_BATCH - 1, 1, 'WITHSCORES')[2]
    local found = call('ZRANGE', queued, from, last or '+inf', 'BYSCORE', 'WITHSCORES')
    for at = 1, #found, 2 do
      local job = load(found[at])
      if not job then
        call('ZREM', queued, found[at])
      elseif is_open(job) then
        line_up(job)
        mended = settle(job.id, job) or mended
        messages[job.version] = messages[job.version] - 1
        if messages[job.version] < 0 and now - found[at + 1] >= DELIVERY_GRACE then
          send(job, 'RPUSH')
        end
      end
    end
    return last, mended
  end)
  next_in_turn(lane) -- Drops the places of jobs that are no longer queued.
end

local function forget_expired()
  for _, member in due(key('expiring')) do
    local id, owner = string.match(member, '([^:]+):(.*)')
    call('ZREM', key('jobs', owner), id)
    call('ZREM', key('expiring'), member)
    settle(id, nil)
  end
  for _, worker in due(key('workers')) do
    call('ZREM', key('workers'), worker)
  end
end

local function mend_ledger(cursor)
  local found, mended = call('HSCAN', key('ledger'), cursor or 0, 'COUNT', SCAN_BATCH), false
  for at = 1, #found[2], 2 do
    mended = settle(found[2][at], load(found[2][at])) or mended
  end
  return found[1] ~= '0' and found[1] or nil, mended
end

-- Returns the jobs taken from silent workers.
function operations.sweep()
  local recovered = recover_from_silent_workers()
  end_overdue_waits()
  for _, lane in ipairs(LANES) do
    mend_queue(lane)
  end
  forget_expired()
  go_round(key('ledger'), mend_ledger)
  return recovered
end
