import { Config, QingStor } from "qingstor-sdk";
import { scratchFile } from "./scratch.js";

// Otherwise the SDK reads, or creates, a file in the user's home folder.
process.env.QINGSTOR_CONFIG_PATH = scratchFile("qingstor.yaml", "log_level: error\n");

export function qingStorBucket(options, zone) {
  return new QingStor(new Config(options)).Bucket("photos", zone);
}
