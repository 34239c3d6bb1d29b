import { isIP } from "node:net";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** A bare port means loopback, and ":9000" every IPv4 address. */
export function parseAddress(given: string): Address | undefined {
  const [, host = "127.0.0.1", port] = /^(?:(\[[\da-f:.]+\]|[\w.-]*):)?(\d{1,5})$/i.exec(given) ?? [];
  if (port === undefined || Number(port) > 65_535) return undefined;
  return { host: host.replace(/^\[|\]$/g, "") || "0.0.0.0", port: Number(port) };
}
export const ADDRESS_EXAMPLE = "host:port, such as 127.0.0.1:9000";

export function formatAddress({ host, port }: Address): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
