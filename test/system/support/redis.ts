import { launch } from "../../support/processes.js";

export async function startRedis(port) {
  const redis = launch("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    String(port),
    "--save",
    "",
    "--requirepass",
    "redis-password",
  ]);
  await redis.printed(/Ready to accept connections/);
  return { ...redis, url: `redis://:redis-password@127.0.0.1:${port}` };
}
