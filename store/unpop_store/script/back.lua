-- The worker's operations.

local MAX_STEPS = 1000
local WORKER_LIFETIME = 10000

-- The fence: the job, if the caller's attempt still holds it.
local function held()
  local job = load_known(args.id)
  return job and job.state == 'running' and job.attempts == args.attempt and job
end

-- Store the steps in args.steps, whose bytes start at ARGV[3]. A retried call repeats none.
local function append_steps(job)
  local latest
  for index, step in ipairs(args.steps) do
    if step > job.step then
      job.step, latest = step, ARGV[2 + index]
      call('XADD', key('job', job.id, 'steps'), 'MAXLEN', MAX_STEPS, step, 'step', latest)
    end
  end
  if latest then
    call('HSET', key('job', job.id), 'progress', latest)
  end
end

function operations.check_in()
  local has_channel = operations.check_access()
  call('ZADD', key('workers'), now + WORKER_LIFETIME, args.worker)
  return has_channel
end

function operations.check_out()
  return call('ZREM', key('workers'), args.worker)
end

local function next_to_run(lane)
  for _ = 1, MOST_SKIPPED do
    local job = next_in_turn(lane)
    local deadline = job and job.queue_limit and call('ZSCORE', key('deadlines'), job.id)
    if not deadline or tonumber(deadline) > now then
      return job
    end
    time_out_in_queue(job)
  end
  return false
end

-- The record, the last progress and the request's first piece.
local function claim_of(job)
  local reply = view(job.id)
  reply[3] = call('LINDEX', key('job', job.id, 'task'), 0)
  return reply
end

-- Watchers hear of the start at the first beat, so that a quick job costs them one message.
local function start(job)
  if not job.started then
    job.started = now
    observe('wait', job, now - job.created)
  end
  job.state, job.attempts, job.claimed = 'running', job.attempts + 1, now
  job.delivery = args.delivery
  save(job)
  leave_queue(job)
  note_served(job, clock[1] * 1000000 + clock[2])
  call('ZADD', key('leases'), now + job.lease, job.id)
  return claim_of(job)
end

local function claim(lane, named)
  local job = load_queued(named) -- It has no place yet if the first release queued it.
  if job then
    line_up(job)
  end
  job = next_to_run(lane)
  return job and start(job)
end

-- Start the lane's next job, if it has one.
function operations.claim()
  return claim(args.lane, args.named)
end

-- The same for a worker that has just ended a job, and takes its message here. A large job would get
-- no turn if this went on for as long as small ones came, so none may be waiting for the same slot.
local function claim_next_small()
  if args.runs_large and call('EXISTS', key('queued', 'large')) == 1 then
    return false
  end
  local message = call('RPOP', queue_of('small', 1))
  return message and claim('small', string.match(message, '"id":"(%x+)') or '')
end

function operations.piece()
  return call('LINDEX', key('job', args.id, 'task'), args.index)
end

-- A worker that was cut off may carry on with its attempt, if no other has started since.
function operations.resume()
  local job = load_queued(args.id)
  if job and job.attempts == args.attempt then
    job.state = 'running'
    save(job)
    leave_queue(job)
    call('ZADD', key('leases'), now + job.lease, job.id)
    announce(job)
  end
  return held() and 1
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
-- Staged chunks are lost if the lease ran out meanwhile: the worker must then store them again.
-- Given args.delivery, it returns the next small job in place of 1, if it could start one.
function operations.finish()
  local job = held()
  if not job or args.staged > 0 and #call('HKEYS', key('job', job.id, 'parts')) < args.staged then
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
  return args.delivery and claim_next_small() or 1
end

function operations.hand_back()
  local job = held()
  if job then
    append_steps(job)
    take_back(job)
  end
  return job and 1
end

local function held_by(delivery)
  for _, id in ipairs(call('ZRANGE', key('leases'), 0, -1)) do
    local job = load_known(id)
    if job and job.delivery == delivery then
      return job
    end
  end
  return false
end

-- The job that `finish` started, for a worker that never got that reply.
function operations.reclaim()
  local job = held_by(args.delivery)
  return job and claim_of(job)
end

-- A worker saw the child that was running this delivery die, so need not wait for the lease.
-- Returns the job that it held.
function operations.report_death()
  local job = held_by(args.delivery)
  if job then
    take_back(job, args.cause)
  end
  return job and job.id
end
