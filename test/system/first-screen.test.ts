import { expect, test } from "vitest";
import { ANY_PORT_FLAGS } from "../support/demo.js";
import { codeBlocks } from "../support/markdown.js";
import { launch, mustRun } from "../support/processes.js";

// These examples need curl. The rest of the README runs in docs.test.ts.
const [setUp, firstCalls] = codeBlocks("README.md", "sh");

test("the README's first screen starts the demo, and its calls and the API page's sign", async () => {
  expect(setUp).toMatch(/^npm ci && npm start .*\nnpm ci && npm test\n$/);
  // The build has been done, and doing it again would rewrite dist/ under other tests.
  const demo = launch("npm", ["start", "--ignore-scripts", "--", ...ANY_PORT_FLAGS]);
  const [, http, grpc] = await demo.printed(/Page +http:\/\/(\S+)\/.*gRPC +(\S+)\n/s);
  const printed = await mustRun("bash", [
    "-ec",
    firstCalls.replace("127.0.0.1:9000", http).replace("127.0.0.1:50051", grpc),
  ]);
  expect(printed).toMatch(/hello\.txt\?access_key_id=.*"authorization": "QS DEMO/s);
  const examples = codeBlocks("docs/api.md", "sh").join("").replaceAll("127.0.0.1:9000", http);
  expect(await mustRun("bash", ["-ec", examples])).toMatch(
    /^\{"results":\[\{"signed".*\},\{"signed".*"key":"uploads\/\$\{filename\}"/,
  );
});
