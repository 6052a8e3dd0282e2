import { buildCommand, buildServer, installDependencies } from "./checkout.js";
import { installChromium } from "./chromium.js";
import { run } from "./run.js";

installDependencies();
installChromium();
await buildCommand();
await buildServer();
run("npx", ["playwright", "test", "--project=screenshots"]);
