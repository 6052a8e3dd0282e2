"use client";

import { CirclePlay, CircleStop } from "lucide-react";
import type { ReactNode } from "react";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";

/** The button that stops all repairs on every gateway, or allows them again. */
export function StopSwitch({ isStopped }: { isStopped: boolean }): ReactNode {
  const Icon = isStopped ? CirclePlay : CircleStop;
  return (
    <ActionButton action={() => callApi("PATCH", "/repairs/settings", { stopped: !isStopped })}>
      <Icon aria-hidden="true" className="size-3.5" />
      {isStopped ? "Allow repairs again" : "Stop all repairs"}
    </ActionButton>
  );
}
