-- The changes of state that several operations share.

local BUCKETS = { 5, 25, 100, 500, 2500, 10000, 60000, 300000, 3600000 } -- As in records.py.

local function observe(histogram, job, milliseconds)
  local bucket = 1
  while BUCKETS[bucket] and milliseconds > BUCKETS[bucket] do
    bucket = bucket + 1
  end
  count(histogram .. ':' .. job.lane .. ':' .. bucket)
  count(histogram .. ':' .. job.lane .. ':sum', math.max(0, milliseconds))
end

-- Wake a worker, with Celery's message (protocol 2) in the envelope of its Redis transport. A worker
-- of the first release runs the very job that it names, and pops from the right.
local function send(job, push)
  job.deliveries = job.deliveries + 1
  local queue, delivery = queue_of(job.lane, job.version), job.id .. '-' .. job.deliveries
  call(push, queue, string.format(
    '{"body":"[[\\"%s\\"],{},null]","content-type":"application/json","content-encoding":"utf-8",'
      .. '"headers":{"lang":"py","task":"unpop.run","id":"%s"},"properties":{"delivery_tag":"%s",'
      .. '"delivery_info":{"exchange":"","routing_key":"%s"}}}',
    job.id, delivery, delivery, queue))
  save(job)
end

local function enqueue(job, push)
  job.state = 'queued'
  call('ZADD', key('queued', job.lane), now, job.id)
  line_up(job)
  send(job, push)
end

local function withdraw(job)
  if job.state == 'queued' then
    leave_queue(job)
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
  settle(job.id, job)
  announce(job)
end

local function time_out_in_queue(job)
  job.timed_out_in_queue = true
  conclude(job, 'timed_out')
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
    note_served(job, 0) -- The caller's turn came to nothing.
    enqueue(job, 'RPUSH')
    announce(job)
  end
end
