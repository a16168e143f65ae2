-- The server's operations.

local function owned()
  local job = load(args.id)
  return job and job.owner == args.owner and job
end

function operations.ping()
  return 1
end

-- The view of the job that this very submit, or its request id, has already made.
function operations.recall()
  local job = args.job
  local first = job.request_id ~= '' and call('GET', key('request', job.owner, job.request_id))
  return job.id and load(job.id) and view(job.id) or first and load(first) and view(first)
end

-- The limit that a submit would meet now, if any. A repeated one meets none.
function operations.forecast()
  return not operations.recall() and limit_reached(args.job.owner, args.job.bytes)
end

-- Store a piece of a large request ahead of `submit`. They expire unless that follows.
function operations.stage_request()
  local task = key('job', args.id, 'task')
  if call('LLEN', task) == args.index then
    call('RPUSH', task, ARGV[3])
  end
  return call('PEXPIRE', task, args.lifetime)
end

-- Drop the pieces, unless they became a job's.
function operations.unstage()
  return not load(args.id) and call('UNLINK', key('job', args.id, 'task'))
end

-- ARGV[3] is the last piece of the request.
function operations.submit()
  local job, task = args.job, key('job', args.job.id, 'task')
  local answer = operations.recall()
    or limit_reached(job.owner, job.bytes)
    or call('LLEN', task) ~= args.staged and 'incomplete'
  if answer then
    return answer
  end
  call('RPUSH', task, ARGV[3])
  call('PERSIST', task)
  if job.request_id ~= '' then
    call('SET', key('request', job.owner, job.request_id), job.id)
  end
  -- Page tokens show this number, so it counts the owner's jobs alone.
  local latest = call('ZRANGE', key('jobs', job.owner), -1, -1, 'WITHSCORES')[2] or 0
  call('ZADD', key('jobs', job.owner), latest + 1, job.id)
  count('accepted')
  count('jobs')
  count('bytes', job.bytes)
  job.created = now
  settle(job.id, job)
  enqueue(job, 'LPUSH')
  return view(job.id)
end

-- The job's view, then its steps after args.after_step, if that is given.
function operations.read()
  local reply = view(args.id)
  if args.after_step then
    for _, entry in ipairs(call('XRANGE', key('job', args.id, 'steps'), args.after_step + 1, '+')) do
      table.insert(reply, entry[2][2])
    end
  end
  return reply
end

-- The revision of each job in args.ids, or 0 if it is gone.
function operations.revisions()
  local reply = {}
  for at, id in ipairs(args.ids) do
    reply[at] = tonumber(string.match(call('HGET', key('job', id), 'record') or '', '"revision":(%d+)')) or 0
  end
  return reply
end

-- Whether the job exists, and a chunk of its result.
function operations.chunk()
  return { call('EXISTS', key('job', args.id)), call('HGET', key('job', args.id, 'parts'), args.chunk) }
end

-- Where the next page starts (0 after the last), then a brief view of each job.
function operations.list()
  local index, before = key('jobs', args.owner), args.before and '(' .. args.before or '+inf'
  local found = call(
    'ZRANGE', index, before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, args.count + 1, 'WITHSCORES')
  local reply = { #found > 2 * args.count and tonumber(found[2 * args.count]) or 0 }
  for at = 1, math.min(#found, 2 * args.count), 2 do
    if load_known(found[at]) then
      table.insert(reply, view(found[at], 'brief'))
    end
  end
  return reply
end

function operations.cancel()
  local job = owned()
  if not job then
    return false
  elseif is_open(job) and job.state == 'queued' then
    conclude(job, 'cancelled')
  elseif is_open(job) and not job.cancelling then
    job.cancelling = true
    save(job)
    call('ZADD', key('leases'), 'LT', now + CANCEL_GRACE, job.id)
  end
  return view(job.id)
end

function operations.delete()
  local job = owned()
  if not job or not KNOWN_VERSIONS[job.version] then
    return false
  elseif is_open(job) then
    withdraw(job)
    count('ended:deleted')
  end
  call('UNLINK', unpack(keys_of(job)))
  call('ZREM', key('jobs', job.owner), job.id)
  call('ZREM', key('expiring'), job.id .. ':' .. job.owner)
  settle(job.id, nil)
  announce(job)
  return 1
end

-- The counters, and beside them the figures of this instant, as names and values in turn.
function operations.measure()
  local reply = call('HGETALL', key('totals'))
  local function add(name, value)
    table.insert(reply, name)
    table.insert(reply, value)
  end
  add('running', call('ZCARD', key('leases')))
  add('workers', call('ZCOUNT', key('workers'), now, '+inf'))
  for _, lane in ipairs(LANES) do
    local since = call('ZRANGE', key('queued', lane), 0, 0, 'WITHSCORES')[2] or now
    add('queued:' .. lane, call('ZCARD', key('queued', lane)))
    add('oldest:' .. lane, math.max(0, now - since))
  end
  return reply
end
