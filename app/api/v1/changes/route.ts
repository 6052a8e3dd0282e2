import { changeStream } from "@/app/_server/change-stream.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("viewer", ({ db }) => changeStream(db));
