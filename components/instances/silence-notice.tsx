import type { ReactNode } from "react";
import type { Instance } from "@/db/queries/instances.ts";
import { Time } from "../time/time.tsx";
import { Notice } from "../ui/notice.tsx";
import { TextLink } from "../ui/text-link.tsx";

export type InstanceBrief = Pick<Instance, "id" | "name" | "liveness" | "heartbeatReceivedAt">;

/** Says that what is shown of these instances is stale, if any has fallen silent. */
export function SilenceNotice({ instances }: { instances: InstanceBrief[] }): ReactNode {
  const silent = instances.filter(({ liveness }) => liveness === "silent");
  if (silent.length === 0) return null;
  return (
    <Notice tone="warn">
      {silent.map(({ id, name, heartbeatReceivedAt }) => (
        <span key={id}>
          <TextLink href="/instances" className="font-medium">
            {name}
          </TextLink>{" "}
          was last heard <Time at={heartbeatReceivedAt} />.{" "}
        </span>
      ))}
      Anything since then is not shown, and open runs may have ended.
    </Notice>
  );
}
