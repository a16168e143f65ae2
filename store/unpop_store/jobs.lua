-- The job store. Every change of state is one call of this script, and so is atomic.
--
--   queued -> running -> succeeded | failed | cancelled | timed_out
--   queued -> cancelled           running -> queued (the worker was lost, or handed the job back)
--
-- Keys, each after the prefix "unpop:"
--   job:ID            hash: `record` (JSON, see records.py); `progress`, `result`, `brief` (protobuf)
--   job:ID:task       list: the request as received, in pieces. Dropped when the job ends.
--   job:ID:steps      stream: progress, with the step as the entry's id
--   job:ID:parts      hash: "PART:INDEX" -> a chunk of the result
--   request:OWNER:RID string: the job that a request id made
--   jobs:OWNER        sorted set: the owner's jobs, by order of arrival
--   queued:LANE       sorted set: the queued jobs, by when their message was sent
--   celery:LANE       list: Celery's queue, for jobs of version 1
--   celery:LANE:N     list: the same for a later version, which earlier workers do not listen to
--   leases            sorted set: the running jobs, by when their lease ends
--   expiring          sorted set: "ID:OWNER" of the final jobs, by when they expire
--   totals            hash: counters for limits and metrics
--
-- A message only wakes a worker: the record decides whether the job runs. So a repeated message is
-- harmless, and the sweep replaces a lost one. Each claim takes the next attempt number, and a
-- worker may write only while its number is the current one. Times are Redis's own, in milliseconds.

local KNOWN_VERSIONS = { [1] = true, [2] = true } -- As in records.py.
local LANES = { 'small', 'large' }
local MAX_STEPS = 1000
local SWEEP_BATCH = 200
local DELIVERY_GRACE = 2000 -- A message may spend this long between the queue and a claim.
local CANCEL_GRACE = 4000 -- A cancelled job whose worker is silent ends after this long.
local BUCKETS = { 5, 25, 100, 500, 2500, 10000, 60000, 300000, 3600000 } -- As in records.py.

local call = redis.call
local args = cjson.decode(ARGV[2])
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(...)
  return 'unpop:' .. table.concat({ ... }, ':')
end

local function queue_of(job)
  return job.version == 1 and key('celery', job.lane) or key('celery', job.lane, job.version)
end

local function keys_of(job)
  local own = { key('job', job.id) }
  for _, suffix in ipairs({ 'task', 'steps', 'parts' }) do
    table.insert(own, key('job', job.id, suffix))
  end
  if job.request_id ~= '' then
    table.insert(own, key('request', job.owner, job.request_id))
  end
  return own
end

local function load(id)
  local text = call('HGET', key('job', id), 'record')
  return text and cjson.decode(text)
end

-- A record from a later release is left to that release's servers and workers.
local function load_known(id)
  local job = load(id)
  return job and KNOWN_VERSIONS[job.version] and job
end

local function save(job)
  job.revision = job.revision + 1
  call('HSET', key('job', job.id), 'record', cjson.encode(job))
end

local function announce(job)
  call('PUBLISH', key('changes'), job.id)
end

local function view(id, result_field)
  return call('HMGET', key('job', id), 'record', 'progress', result_field or 'result')
end

local function count(name, amount)
  if amount ~= 0 then
    call('HINCRBY', key('totals'), name, amount or 1)
  end
end

local function observe(histogram, job, milliseconds)
  local bucket = 1
  while BUCKETS[bucket] and milliseconds > BUCKETS[bucket] do
    bucket = bucket + 1
  end
  count(histogram .. ':' .. job.lane .. ':' .. bucket)
  count(histogram .. ':' .. job.lane .. ':sum', math.max(0, milliseconds))
end

-- Celery's message (protocol 2) in the envelope of its Redis transport. It holds only the id.
local function message(job)
  local delivery = job.id .. '-' .. job.deliveries
  return string.format(
    '{"body":"[[\\"%s\\"],{},null]","content-type":"application/json","content-encoding":"utf-8",'
      .. '"headers":{"lang":"py","task":"unpop.run","id":"%s"},"properties":{"delivery_tag":"%s",'
      .. '"delivery_info":{"exchange":"","routing_key":"%s"}}}',
    job.id, delivery, delivery, queue_of(job))
end

-- Workers pop from the right, so RPUSH puts a job first in line and LPUSH last.
local function enqueue(job, push)
  job.state = 'queued'
  job.deliveries = job.deliveries + 1
  call(push, queue_of(job), message(job))
  call('ZADD', key('queued', job.lane), now, job.id)
  save(job)
end

local function withdraw(job)
  if job.state == 'queued' then
    call('ZREM', key('queued', job.lane), job.id)
    call('LREM', queue_of(job), 1, message(job))
  else
    call('ZREM', key('leases'), job.id)
  end
  count('jobs', -1)
  count('bytes', -job.bytes)
end

-- The only way into a final state.
local function conclude(job, state)
  withdraw(job)
  count('ended:' .. state)
  if job.state == 'running' then
    observe('run', job, now - job.claimed)
  end
  job.state, job.ended, job.expires = state, now, now + job.retention
  save(job)
  call('UNLINK', key('job', job.id, 'task'))
  for _, name in ipairs(keys_of(job)) do
    call('PEXPIREAT', name, job.expires)
  end
  call('ZADD', key('expiring'), job.expires, job.id .. ':' .. job.owner)
  announce(job)
end

-- Take a running job from its worker. With a cause, the attempt counts towards the job's limit.
local function take_back(job, cause)
  call('UNLINK', key('job', job.id, 'parts'))
  if cause then
    job.losses = job.losses + 1
    count('losses')
  end
  if job.cancelling then
    conclude(job, 'cancelled')
  elseif job.losses >= job.max_attempts then
    job.reason = 'worker_lost'
    job.message = string.format(
      'the job lost its worker on each of %d attempts; the last time, %s', job.losses, cause)
    conclude(job, 'failed')
  else
    call('ZREM', key('leases'), job.id)
    enqueue(job, 'RPUSH')
    announce(job)
  end
end

-- The fence: the job, if the caller's attempt still holds it.
local function held()
  local job = load_known(args.id)
  return job and job.state == 'running' and job.attempts == args.attempt and job
end

local function owned()
  local job = load(args.id)
  return job and job.owner == args.owner and job
end

local function is_open(job)
  return KNOWN_VERSIONS[job.version] and (job.state == 'queued' or job.state == 'running')
end

-- Store the steps in args.steps, whose bytes start at ARGV[3]. A retried call repeats none.
local function append_steps(job)
  for index, step in ipairs(args.steps) do
    if step > job.step then
      job.step = step
      call('XADD', key('job', job.id, 'steps'), 'MAXLEN', MAX_STEPS, step, 'step', ARGV[2 + index])
      call('HSET', key('job', job.id), 'progress', ARGV[2 + index])
    end
  end
end

local operations = {}

-- The server's operations ------------------------------------------------------------------------

function operations.ping()
  return 1
end

local function limit_reached(bytes)
  local used = call('HMGET', key('totals'), 'jobs', 'bytes')
  return (used[1] or 0) + 1 > args.max_jobs and 'max_queued_jobs'
    or (used[2] or 0) + bytes > args.max_bytes and 'max_queued_bytes'
end

-- The limit that a submit would meet now, if any. A repeated request id meets none.
function operations.forecast()
  return call('EXISTS', key('request', args.owner, args.request_id)) == 0
    and limit_reached(args.bytes)
end

-- ARGV[3] is the last piece of the request. Any others were staged, with an expiry, beforehand.
function operations.submit()
  local job, task = args.job, key('job', args.job.id, 'task')
  local request = key('request', job.owner, job.request_id)
  if load(job.id) then
    return view(job.id)
  end
  local first = job.request_id ~= '' and call('GET', request)
  local answer = first and load(first) and view(first)
    or limit_reached(job.bytes)
    or call('LLEN', task) ~= args.staged and 'incomplete'
  if answer then
    call('UNLINK', task)
    return answer
  end
  call('RPUSH', task, ARGV[3])
  call('PERSIST', task)
  if job.request_id ~= '' then
    call('SET', request, job.id)
  end
  call('ZADD', key('jobs', job.owner), call('HINCRBY', key('totals'), 'accepted', 1), job.id)
  count('jobs')
  count('bytes', job.bytes)
  job.created = now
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
  announce(job)
  return 1
end

local function due(index, limit)
  return call('ZRANGE', index, '-inf', limit, 'BYSCORE', 'LIMIT', 0, SWEEP_BATCH)
end

-- Recover what was lost. Returns the jobs taken from silent workers.
function operations.sweep()
  -- After a gap Redis may have been down, so that live workers could not renew: let them.
  local swept = tonumber(call('SET', key('swept'), now, 'GET')) or now
  if now - swept > args.outage then
    for _, id in ipairs(call('ZRANGE', key('leases'), '-inf', now + args.outage, 'BYSCORE')) do
      call('ZADD', key('leases'), now + args.outage, id)
    end
  end
  local recovered = {}
  for _, id in ipairs(due(key('leases'), now)) do
    local job = load(id)
    if not job then
      call('ZREM', key('leases'), id)
    elseif is_open(job) then
      take_back(job, 'it fell silent: it was killed, ran out of memory, or lost its connection')
      table.insert(recovered, id)
    end
  end
  for _, lane in ipairs(LANES) do
    for _, id in ipairs(due(key('queued', lane), now - DELIVERY_GRACE)) do
      local job = load(id)
      if not job then
        call('ZREM', key('queued', lane), id)
      elseif is_open(job) and not call('LPOS', queue_of(job), message(job), 'RANK', -1) then
        enqueue(job, 'RPUSH')
      end
    end
  end
  for _, member in ipairs(due(key('expiring'), now)) do
    local id, owner = string.match(member, '([^:]+):(.*)')
    call('ZREM', key('jobs', owner), id)
    call('ZREM', key('expiring'), member)
  end
  return recovered
end

-- The worker's operations ------------------------------------------------------------------------

-- The record, the last progress, and the request's first piece; or nothing if the job must not run.
-- Watchers hear of the claim at the first beat, so that a quick job costs them one message.
function operations.claim()
  local job = load_known(args.id)
  if not job or job.state ~= 'queued' then
    return false
  end
  if not job.started then
    job.started = now
    observe('wait', job, now - job.created)
  end
  job.state, job.attempts, job.claimed = 'running', job.attempts + 1, now
  job.delivery = args.delivery
  save(job)
  call('ZREM', key('queued', job.lane), job.id)
  call('ZADD', key('leases'), now + job.lease, job.id)
  local reply = view(job.id)
  reply[3] = call('LINDEX', key('job', job.id, 'task'), 0)
  return reply
end

-- Append progress and renew the lease. Tells the worker whether to go on.
function operations.beat()
  local job = held()
  if not job then
    return 'lost'
  end
  if #args.steps > 0 or args.first then
    append_steps(job)
    save(job)
    announce(job)
  end
  local lease = job.cancelling and math.min(job.lease, CANCEL_GRACE) or job.lease
  if call('ZSCORE', key('leases'), job.id) - now < 0.9 * lease then
    call('ZADD', key('leases'), now + lease, job.id)
  end
  return job.cancelling and 'cancelled' or 'running'
end

-- Store a chunk of a large result ahead of `finish`.
function operations.stage()
  return held() and call('HSET', key('job', args.id, 'parts'), args.chunk, ARGV[3]) and 1
end

-- After the steps, ARGV holds the result, its brief form, and the chunks named in args.chunks.
function operations.finish()
  local job = held()
  if not job then
    return false
  end
  append_steps(job)
  local at = 3 + #args.steps
  if args.has_result then
    call('HSET', key('job', job.id), 'result', ARGV[at], 'brief', ARGV[at + 1])
    for index, chunk in ipairs(args.chunks) do
      call('HSET', key('job', job.id, 'parts'), chunk, ARGV[at + 1 + index])
    end
  else
    call('UNLINK', key('job', job.id, 'parts'))
  end
  job.reason, job.message = args.reason, args.message
  conclude(job, args.state)
  return 1
end

function operations.hand_back()
  local job = held()
  if job then
    append_steps(job)
    take_back(job)
  end
  return job and 1
end

-- A worker saw the child that was running this delivery die, so need not wait for the lease.
function operations.report_death()
  local job = load_known(args.id)
  if not job or job.state ~= 'running' or job.delivery ~= args.delivery then
    return false
  end
  take_back(job, args.cause)
  return 1
end

return operations[ARGV[1]]()
