-- Whether this connection could do the store's work. A script that an ACL stops half way is not
-- undone, so it is better to know beforehand.

-- Raises NOPERM for a command that is denied. Returns whether the channel is allowed.
function operations.check_access()
  local name = key('access')
  local function require_all(commands, ...)
    for command in string.gmatch(commands, '%u+') do
      if not redis.acl_check_cmd(command, name, ...) then
        error(redis.error_reply('NOPERM this user may not run ' .. command .. ' on unpop:*'))
      end
    end
  end
  require_all('EXISTS GET HGETALL HKEYS LLEN PERSIST RPOP UNLINK XLEN ZCARD')
  require_all('BRPOP HDEL HGET HMGET HSCAN HSTRLEN LINDEX LPUSH PEXPIRE PEXPIREAT RPUSH SET', 1)
  require_all('ZREM ZSCORE', 1)
  require_all('HINCRBY HSET LTRIM XRANGE ZADD ZCOUNT ZRANGE', 1, 1)
  require_all('XADD', 1, 1, 1)
  return redis.acl_check_cmd('PUBLISH', key('changes'), '')
    and (not args.listens or redis.acl_check_cmd('SUBSCRIBE', key('changes')))
end

-- Those that change a job, and the one whose success the metrics report.
local CHECKED_FIRST = {
  submit = true, cancel = true, delete = true, sweep = true, measure = true,
  claim = true, resume = true, beat = true, finish = true, hand_back = true, report_death = true,
}
if CHECKED_FIRST[ARGV[1]] then
  operations.check_access()
end
