import { buildCommand, buildServer, installDependencies } from "./checkout.js";

installDependencies();
await buildCommand();
await buildServer();
