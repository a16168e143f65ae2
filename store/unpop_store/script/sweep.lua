-- The sweep, which every server runs twice a second. Each of its steps does a bounded amount.

local SWEEP_BATCH = 1000
local SCAN_BATCH = 100
local DELIVERY_GRACE = 2000 -- A message may spend this long between the queue and a claim.
local SPARE_MESSAGES = 1000

local function due(index)
  return ipairs(call('ZRANGE', index, '-inf', now, 'BYSCORE', 'LIMIT', 0, SWEEP_BATCH))
end

-- The next members of a collection, each followed by its value. Successive sweeps go round it.
local function scan_on(command, name)
  local cursor = call('HGET', key('cursors'), name) or '0'
  local found = call(command, name, cursor, 'COUNT', SCAN_BATCH)
  if found[1] ~= cursor then
    call('HSET', key('cursors'), name, found[1])
  end
  return found[2]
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
  local found = scan_on('ZSCAN', queued)
  for at = 1, #found, 2 do
    local job = load(found[at])
    if not job then
      call('ZREM', queued, found[at])
    elseif is_open(job) then
      line_up(job)
      settle(job.id, job)
      messages[job.version] = messages[job.version] - 1
      if messages[job.version] < 0 and now - found[at + 1] >= DELIVERY_GRACE then
        send(job, 'RPUSH')
      end
    end
  end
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

local function mend_ledger()
  local found = scan_on('HSCAN', key('ledger'))
  for at = 1, #found, 2 do
    settle(found[at], load(found[at]))
  end
end

-- Returns the jobs taken from silent workers.
function operations.sweep()
  local recovered = recover_from_silent_workers()
  end_overdue_waits()
  for _, lane in ipairs(LANES) do
    mend_queue(lane)
  end
  forget_expired()
  mend_ledger()
  return recovered
end
