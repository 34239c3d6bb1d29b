import cluster from "node:cluster";
import { RateLimiterCluster, RateLimiterMemory, RateLimiterRedis } from "rate-limiter-flexible";
import type { RateCounters } from "../access/rate-limiter.js";
import type { Settings } from "../config/settings.js";
import { systemProblem } from "../errors/startup-error.js";
import type { Logger } from "../telemetry/logger.js";

/** A Redis that is slower than this counts as down. */
const REDIS_TIMEOUT_MS = 250;
const RECONNECT_MS = 500;

export async function rateCounters(
  { redis_url, on_outage }: Settings["rate_limiter"],
  log: Logger,
): Promise<RateCounters> {
  // Workers count in the primary, so a limit holds for the whole replica.
  const Local = cluster.isWorker ? RateLimiterCluster : RateLimiterMemory;
  if (!redis_url) return { create: (options) => new Local(options), close: () => {} };

  const { Redis } = await import("ioredis");
  const redis = new Redis(redis_url, {
    lazyConnect: true,
    // A count that waits for Redis to return would hold up its call, and be stale by then.
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    commandTimeout: REDIS_TIMEOUT_MS,
    socketTimeout: 4 * REDIS_TIMEOUT_MS,
    connectTimeout: 4 * REDIS_TIMEOUT_MS,
    retryStrategy: () => RECONNECT_MS,
  });
  let isDown = false;
  redis.on("error", (error: unknown) => {
    if (!isDown) log.error({ problem: systemProblem(error), on_outage }, "Redis cannot be reached");
    isDown = true;
  });
  redis.on("ready", () => {
    if (isDown) log.info("Redis can be reached again");
    isDown = false;
  });
  await redis.connect().catch(() => {});
  return {
    create: (options) => {
      const insurance = on_outage === "local" ? { insuranceLimiter: new Local(options) } : {};
      return new RateLimiterRedis({ ...options, ...insurance, storeClient: redis, rejectIfRedisNotReady: true });
    },
    close: () => redis.disconnect(),
  };
}
