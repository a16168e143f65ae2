-- The job store. The files of this folder are joined into one script, in the order that records.py
-- gives. Every change of state is one call of it, and so is atomic.
--
--   queued -> running -> succeeded | failed | cancelled | timed_out
--   queued -> cancelled | timed_out
--   running -> queued (the worker was lost, or handed the job back)
--
-- Keys, each after the prefix "unpop:"
--   job:ID            hash: `record` (JSON, see records.py); `progress`, `result`, `brief` (protobuf)
--   job:ID:task       list: the request as received, in pieces. Dropped when the job ends.
--   job:ID:steps      stream: progress, with the step as the entry's id
--   job:ID:parts      hash: "PART:INDEX" -> a chunk of the result
--   request:OWNER:RID string: the job that a request id made
--   jobs:OWNER        sorted set: the owner's jobs, by order of arrival
--   queued:LANE       sorted set: the queued jobs, by when they began to wait
--   celery:LANE       list: Celery's queue, for jobs of version 1
--   celery:LANE:N     list: the same for a later version, which earlier workers do not listen to
--   leases            sorted set: the running jobs, by when their lease ends
--   expiring          sorted set: "ID:OWNER" of the final jobs, by when they expire
--   totals            hash: counters for limits and metrics
--   workers           sorted set: the workers, by when they stop counting as live
--   swept, cursors    string, hash: when the last sweep was, and where its scans have got to
--
-- ledger.lua and turns.lua keep indexes of these. A server or worker of the first release may share
-- the store, and changes jobs without them. So the record has the last word, and the sweep mends
-- an index that disagrees with it.
--
-- A message only wakes a worker: the store decides which job runs. So a spare message is harmless,
-- and the sweep replaces a lost one. Each claim takes the next attempt number, and a worker may
-- write only while its number is the current one. Times are Redis's own, in milliseconds.

local KNOWN_VERSIONS = { [1] = true, [2] = true } -- As in records.py.
local LANES = { 'small', 'large' }
local CANCEL_GRACE = 4000 -- A cancelled job whose worker is silent ends after this long.

local call = redis.call
local args = cjson.decode(ARGV[2])
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local operations = {}

local function key(...)
  return 'unpop:' .. table.concat({ ... }, ':')
end

local function queue_of(lane, version)
  return version == 1 and key('celery', lane) or key('celery', lane, version)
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

-- An ACL may deny the channel, which must not leave a change half made. Servers also poll.
local function announce(job)
  redis.pcall('PUBLISH', key('changes'), job.id)
end

local function view(id, result_field)
  return call('HMGET', key('job', id), 'record', 'progress', result_field or 'result')
end

local function count(name, amount)
  if amount ~= 0 then
    call('HINCRBY', key('totals'), name, amount or 1)
  end
end

local function is_open(job)
  return KNOWN_VERSIONS[job.version] and (job.state == 'queued' or job.state == 'running')
end
