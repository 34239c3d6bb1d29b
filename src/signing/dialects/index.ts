import type { Dialect, DialectName } from "./dialect.js";
import { obs } from "./obs.js";
import { qingstor } from "./qingstor.js";
import { s3 } from "./s3.js";
import { s3v2 } from "./s3v2.js";

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = { qingstor, obs, s3, s3v2 };

/** Any vendor's header prefix. OBS and QingStor serve S3 too, and may honour their own headers there. */
export const VENDOR_PREFIX = /^x-(?:amz|obs|qs)-/;
