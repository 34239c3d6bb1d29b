import type { Command } from "commander";
import { type LoadOptions, loadSettings } from "../../config/load-settings.js";
import { withConfig, withListeners } from "../options.js";

export function addServe(program: Command): void {
  withListeners(withConfig(program.command("serve")))
    .summary("run the server")
    .description("Runs the server. SIGHUP reloads the settings; SIGTERM drains and stops.")
    .action(async (options: LoadOptions) => {
      const [{ startServer }, { createLogger }, { runUntilSignalled }] = await Promise.all([
        import("../../server/start-server.js"),
        import("../../telemetry/logger.js"),
        import("../run-until-signalled.js"),
      ]);
      const log = createLogger("info");
      await runUntilSignalled(
        startServer(() => loadSettings(options), { log }),
        log,
      );
    });
}
